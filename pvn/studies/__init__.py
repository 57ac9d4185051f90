"""Work made of many runs: convergence, scaling and the choice of a scale."""
