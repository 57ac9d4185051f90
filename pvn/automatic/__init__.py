"""Chooses the grid and the step of a case that gives only the physics. docs/accuracy.md describes the method.

1. `guess` finds the initial state (`locate`) and sends classical `paths` from it, for a first `resolution`.
2. `pilot` runs that, writing nothing. It `watch`es the state's `extent`, and regrids from the last good state.
3. `search` sizes a finer run from what the pilot saw. `errors` compares the two `trial`s, and the search goes on until
   they agree, or the `budget` forbids it.

Each axis has its own extent, room and grid. The level of the tails and the step are common to all.
"""
