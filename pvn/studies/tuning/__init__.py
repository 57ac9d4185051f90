"""The stages of `pvn converge` that an automatic run lacks: the errors of the given grid, and coarsening."""
