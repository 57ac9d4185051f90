"""What a drift in two dimensions sends, by transposes or by halos, and how long that takes on a given network.

It shares no code with pvn, and tests/parallel/test_cost_model.py holds it to pvn's own counts. Both axes have equally
many cells, and equally many modes.
"""

import math
from dataclasses import dataclass

DRIFTS, KICKS = 6, 7  # in a step of a large grid, whose last kick is not joined to the next step's first
GROUP, DOUBLE_BYTES, ROUND_BYTES = 8, 8, 2**20
FINER = 3.2 / 2.2  # cells that a shift of 48 taps needs on each axis, for each that the spectral shift needs
# Half of the taps, and the mean drift, which is 0.4 of a step that moves the fastest node by 10 of the coarser cells.
HALO_WIDTH = 24 + round(0.4 * 10 * FINER)
HANDSHAKE = 3  # latencies that a long message takes: the request, its answer, and the data


@dataclass(frozen=True)
class Network:
    latency: float  # seconds, one way
    bandwidth: float  # bytes a second that a node sends while it receives as many
    copy_rate: float  # bytes a second that a rank packs, hands over within a node, and unpacks
    ranks_on_node: int = 1
    message_cost: float = 0.0  # seconds of a rank's own time


@dataclass(frozen=True)
class Traffic:
    """One rank's, in a drift along one axis."""

    waits: int  # for messages, one after the other
    messages: int
    bytes_to: dict[int, float]  # by the receiver's block on that axis


def transposed(cells: int, modes: int, blocks: int, blocks_across: int, me: int) -> Traffic:
    groups, lines = math.ceil(modes**2 / GROUP), cells / blocks_across
    group_bytes = cells * lines * GROUP * DOUBLE_BYTES  # in whole lines
    rounds = math.ceil(groups / (blocks * max(ROUND_BYTES // group_bytes, 1)))
    there_and_back = 2 * groups * group_bytes / blocks**2
    return Traffic(
        waits=math.ceil(2 * (rounds + 1) / 3),  # a round waits twice, and three are in flight
        messages=2 * (blocks - 1) * rounds,
        bytes_to={block: there_and_back for block in range(blocks) if block != me},
    )


def with_halos(cells: int, modes: int, blocks: int, blocks_across: int, me: int) -> Traffic:
    """The boundaries are zero, and `cells` is the count that the spectral shift would need."""
    cells = halo_cells(cells)
    own, layer_bytes = cells / blocks, cells / blocks_across * modes**2 * DOUBLE_BYTES
    layers = {block: min(own, HALO_WIDTH - (abs(block - me) - 1) * own) for block in range(blocks) if block != me}
    bytes_to = {block: count * layer_bytes for block, count in layers.items() if count > 0}
    return Traffic(waits=1, messages=len(bytes_to), bytes_to=bytes_to)


def halo_cells(cells: int) -> int:
    return 2 * round(cells * FINER / 2)


WAYS = {"transposes": transposed, "halos": with_halos}


def exchange_seconds(way: str, cells: int, modes: int, blocks: tuple[int, int], network: Network) -> float:
    """Return the time of one drift's exchanges, as the slowest node has it. The ranks fill the nodes in order."""
    ranks, seconds = math.prod(blocks), 0.0
    for a in (a for a in range(2) if blocks[a] > 1):
        traffic = [WAYS[way](cells, modes, blocks[a], blocks[1 - a], me) for me in range(blocks[a])]
        stride, leaving = (blocks[1], 1)[a], [0.0] * math.ceil(ranks / network.ranks_on_node)
        for rank in range(ranks):
            me, node = rank // stride % blocks[a], rank // network.ranks_on_node
            for block, size in traffic[me].bytes_to.items():
                if (rank + (block - me) * stride) // network.ranks_on_node != node:
                    leaving[node] += size
        seconds += max(leaving) / network.bandwidth + max(_own_seconds(each, network) for each in traffic)
    return seconds


def _own_seconds(traffic: Traffic, network: Network) -> float:
    copying = sum(traffic.bytes_to.values()) / network.copy_rate
    return traffic.waits * HANDSHAKE * network.latency + traffic.messages * network.message_cost + copying


def step_seconds(way: str, cells: int, modes: int, blocks: tuple[int, int], network: Network, work: float) -> float:
    """`work` is the seconds of computing for each unknown and step, which is taken to be the same either way."""
    unknowns = ((halo_cells(cells) if way == "halos" else cells) * modes) ** 2
    return work * unknowns / math.prod(blocks) + DRIFTS * exchange_seconds(way, cells, modes, blocks, network)
