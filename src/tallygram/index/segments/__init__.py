"""Builds an index's segments, and holds and saves them with its settings."""
