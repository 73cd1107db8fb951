"""Corpus queries, concordances, word sketches, and searches for long n-grams and passages."""
