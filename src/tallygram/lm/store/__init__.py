"""Storage and lookup of a model's n-grams: the `ModelStore` interface and the packed trie."""
