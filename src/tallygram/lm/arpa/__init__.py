"""Reads and writes ARPA files."""
