"""Reads the WordNet database."""
