"""Potentials, initial states and further terms: pure functions of x, y and t."""
