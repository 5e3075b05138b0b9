"""`model="auto"`: every candidate gives the probability of the same data, and the highest wins."""
