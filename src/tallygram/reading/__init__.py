"""Reads files, folders, pipes and texts in memory as documents."""
