"""Ranked search: parses a query, matches documents, scores them and picks snippets."""
