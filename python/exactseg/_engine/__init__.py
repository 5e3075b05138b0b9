"""From a series, a model and a prior to the posterior that the core computes."""
