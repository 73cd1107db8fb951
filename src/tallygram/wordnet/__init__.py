"""Reads the WordNet database. Private."""
