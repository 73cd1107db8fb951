"""Trains a model from text or counts, in memory or on disk."""
