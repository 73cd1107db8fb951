"""Finds input files, and turns their bytes into UTF-8."""
