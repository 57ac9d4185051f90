"""One case on every rank."""

from collections.abc import Mapping, Sequence
from typing import Any

from pvn.case import Case, CaseLike, dump_case, load_case, revise
from pvn.case.load import Adapt
from pvn.errors import InputError
from pvn.parallel.communicator import Communicator


def share_case(
    comm: Communicator, source: CaseLike, settings: Sequence[str] = (), output: Any = None, adapt: Adapt | None = None
) -> Case:
    """Return the case. A file is read by one rank; a dict may hold functions, so each reads its own. Collective."""
    output = comm.mpi.bcast(output)

    def read() -> Case:
        case = load_case(source, settings, adapt)
        return case if output is None else revise(case, {"output.directory": output})

    if isinstance(source, Mapping):
        with comm.shared_errors():
            case = read()
            outline = dump_case(case) if comm.size > 1 else ""
    else:
        case, outline = comm.on_root(read), str(source)
    if comm.any(outline != comm.mpi.bcast(outline)):
        raise InputError("the ranks were given different cases; for a sweep, give each group of ranks its own comm=")
    return case
