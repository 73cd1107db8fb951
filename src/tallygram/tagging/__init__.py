"""Parts of speech and names. Private."""
