"""Counts text that is too large for memory or for one machine. See docs/large-corpora.md."""
