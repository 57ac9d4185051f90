"""Start-up, errors agreed across ranks, the DMDA grid and the state on it."""
