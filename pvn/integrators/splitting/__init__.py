"""Fourth-order splitting into shifts in x and phases in y."""
