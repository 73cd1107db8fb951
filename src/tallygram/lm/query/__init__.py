"""Scores and generates text with a model."""
