"""Fits a season and finds its periods, before any model is fitted to what is left."""
