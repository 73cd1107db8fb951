"""Reads files that are not documents: word lists and annotated training text."""
