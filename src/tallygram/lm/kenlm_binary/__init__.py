"""Reads, queries and writes KenLM's probing and trie files."""
