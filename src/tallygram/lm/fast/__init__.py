"""The fast layout of a `.tg` model: a hash table for each order, one cache line a look-up."""
