"""Draws, and what is estimated from them."""
