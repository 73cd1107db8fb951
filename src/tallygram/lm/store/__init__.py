"""How a model's n-grams are held and looked up: the `ModelStore` protocol, and our packed trie."""
