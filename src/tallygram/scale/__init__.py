"""Work that is larger than memory, or than one machine. See docs/large-corpora.md."""
