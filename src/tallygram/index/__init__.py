"""The index: documents saved with their tokens, annotation, postings and suffix arrays."""
