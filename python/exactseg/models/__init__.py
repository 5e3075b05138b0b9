"""Block models."""
