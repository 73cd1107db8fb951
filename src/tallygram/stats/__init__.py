"""Collocations and keywords. Private."""
