"""From tokens to integer arrays."""
