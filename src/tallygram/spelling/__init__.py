"""Spelling correction. Private."""
