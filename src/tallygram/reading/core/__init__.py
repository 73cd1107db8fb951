"""The types that all readers share: documents, blocks and sources."""
