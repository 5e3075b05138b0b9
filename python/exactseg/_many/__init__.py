"""Many series in one call."""
