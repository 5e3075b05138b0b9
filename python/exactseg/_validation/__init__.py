"""A verdict on the draws of any sampler."""
