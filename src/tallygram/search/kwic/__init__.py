"""Concordances (keyword in context) and word sketches."""
