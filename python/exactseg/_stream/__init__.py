"""Follows a series as its values arrive."""
