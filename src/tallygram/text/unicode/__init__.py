"""Character properties, normalization and alphabetical order."""
