"""Rows of results, and how they are shown and written."""
