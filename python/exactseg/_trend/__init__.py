"""Trend filtering: the paper's baseline, and the source of its plug-in sigma."""
