"""Long n-grams, repeated passages, and the passages that documents share with a corpus."""
