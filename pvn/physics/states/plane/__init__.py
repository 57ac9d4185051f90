"""Initial states in two dimensions."""
