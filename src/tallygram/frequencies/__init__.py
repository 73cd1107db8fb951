"""Frequency lists of n-grams, counted in memory or on disk."""
