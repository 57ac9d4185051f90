"""Steady states, Lw = 0, and the slowest rate at which they are approached. docs/open-systems.md has the method.

1. `conditions` refuses a case that has no steady state, and `grids` sizes the grids for one that has.
2. `solution` solves on one grid: `generator` assembles L, `direct` factors it, `null_vector` finds the state, `field`
   makes it self-consistent, and `relaxation` finds the rate.
3. `search` compares solutions on ever finer grids.
"""

from pvn.case import Case
from pvn.diagnostics.warning_log import WarningLog


def prepare_initial(case: Case, log: WarningLog) -> None:
    """Solve for each steady state that `initial` names. It must come before any simulation of the case. Collective."""
    for key, state in case.initial.steady_parts():
        from pvn.stationary.search import initial_steady_state  # so that other runs need not wait for it

        with case.origin.locating():
            case.origin.solved[key] = initial_steady_state(case, state, key, log)
