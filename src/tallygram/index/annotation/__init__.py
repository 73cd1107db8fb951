"""Adds lemmas, tags and names to any input, for an index or for one analysis."""
