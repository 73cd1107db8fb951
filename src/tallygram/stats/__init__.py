"""Collocations and keywords."""
