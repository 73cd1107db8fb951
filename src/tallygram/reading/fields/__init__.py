"""Finds and compares the fields of documents, and selects documents by them for `--where`."""
