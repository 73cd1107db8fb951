"""N-gram counts as a sorted trie."""
