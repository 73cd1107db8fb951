"""From tokens to integer arrays. Private."""
