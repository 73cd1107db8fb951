"""Splits text into tokens and sentences, and normalizes and stems words."""
