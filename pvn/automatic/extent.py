"""What a state fills, or a grid holds, on one axis: in x and p, and in their Fourier conjugates k and y."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

Side = Literal["left", "right", "p_low", "p_high", "y", "k", "modes"]
AxisSide = tuple[int, Side]  # a side of the axis with this number
SIDES: tuple[Side, ...] = get_args(Side)
WALLS: tuple[Side, ...] = ("left", "right")
OUTWARD: dict[Side, int] = {side: -1 if side in ("left", "p_low") else 1 for side in SIDES}

TRUSTED = 0.92  # of a grid's reach in x, p and y, which it is taken to hold. The rim beyond shows how large a tail is

# The level of a tail is its L² norm over that of the whole. A reach is kept for the levels exp(−depth), down to 1e-15.
DEPTHS = np.linspace(1.2, 34.5, 30)

# A grid holds a state at a level if no side's tail is above that level times these. They are empirical: what is cut off
# in x or p is missing from rho at once, while what is cut off in y or k has first to come back.
LENIENCE: dict[Side, float] = {"left": 1, "right": 1, "p_low": 1, "p_high": 1, "y": 3, "k": 3, "modes": 2}


def margin(share: float, axes: int) -> float:
    """Return the share of a half-width to spare on each of d axes, for one that suits a single axis.

    The unknowns grow as (1 + share)^(4d), so share/d costs about the same in any dimension.
    """
    return share / axes


@dataclass(frozen=True)
class Extent:
    """left < x < right, p_low < p < p_high, |y| < y, and wave numbers in x below k.

    Hermite modes cover only the ellipse inside that rectangle in y and p. `modes` is how many the state needs there.
    """

    left: float
    right: float
    p_low: float
    p_high: float
    y: float
    k: float
    modes: float = 0.0

    @property
    def fastest(self) -> float:
        """The largest |p|."""
        return max(-self.p_low, self.p_high)

    def half_width(self, side: Side) -> float:
        """Return the size of which a move of this side is a share. The modes grow as the square of their radius."""
        if side in WALLS:
            return (self.right - self.left) / 2
        if side in ("p_low", "p_high"):
            return (self.p_high - self.p_low) / 2
        return 2 * self.modes if side == "modes" else getattr(self, side)

    def beyond(self, other: "Extent") -> dict[Side, float]:
        """Return how far each side lies outside the other's, as a share of the other's half-width."""
        return {
            side: OUTWARD[side] * (getattr(self, side) - getattr(other, side)) / (other.half_width(side) or np.inf)
            for side in SIDES
        }

    def moved(self, shares: Mapping[Side, float]) -> "Extent":
        """Return this with some sides moved outward, by these shares of their half-widths."""
        return Extent(
            *(getattr(self, side) + OUTWARD[side] * shares.get(side, 0.0) * self.half_width(side) for side in SIDES)
        )

    def joined(self, other: "Extent") -> "Extent":
        """Return the least extent that holds both."""
        outermost = {side: max if OUTWARD[side] > 0 else min for side in SIDES}
        return Extent(*(outermost[side](getattr(self, side), getattr(other, side)) for side in SIDES))


@dataclass(frozen=True)
class Reaches:
    """For each side, the farthest that the state's tail at each of the `DEPTHS` has begun, counted outward."""

    by_side: dict[Side, list[float]] = field(default_factory=dict)

    def at(self, level: float) -> Extent:
        """Return the extent that holds the state at this level."""

        def reach(side: Side) -> float:
            depth = -np.log(level * LENIENCE[side])
            return OUTWARD[side] * float(np.interp(depth, DEPTHS, self.by_side[side]))

        return Extent(*map(reach, SIDES))

    def faded(self, share: float) -> "Reaches":
        """Return the reaches at levels of an earlier state, of whose norm this one has that share."""
        depths = DEPTHS + np.log(np.clip(share, np.exp(-DEPTHS[-1]), 1.0))
        return Reaches({side: np.interp(depths, DEPTHS, table).tolist() for side, table in self.by_side.items()})

    def level_beyond(self, extent: Extent, side: Side) -> float:
        """Return the level at which this side of an extent holds the state."""
        depth = np.interp(OUTWARD[side] * getattr(extent, side), self.by_side[side], DEPTHS)
        return float(np.exp(-depth)) / LENIENCE[side]

    def joined(self, other: "Reaches") -> "Reaches":
        if not self.by_side:
            return other
        return Reaches({side: np.maximum(self.by_side[side], other.by_side[side]).tolist() for side in SIDES})


Extents = tuple[Extent, ...]  # one for each axis


def joined(first: Extents, second: Extents) -> Extents:
    return tuple(one.joined(other) for one, other in zip(first, second, strict=True))


def extents_at(reaches: Sequence[Reaches], level: float) -> Extents:
    return tuple(each.at(level) for each in reaches)


def beyond(first: Extents, second: Extents) -> dict[AxisSide, float]:
    """Return how far each side of each axis lies outside the second's, as a share of that one's half-width."""
    return {(a, side): share for a, one in enumerate(first) for side, share in one.beyond(second[a]).items()}


def moved(extents: Extents, shares: Mapping[AxisSide, float]) -> Extents:
    """Return the extents with some sides moved outward, by these shares of their half-widths."""
    return tuple(one.moved({side: shares.get((a, side), 0.0) for side in SIDES}) for a, one in enumerate(extents))
