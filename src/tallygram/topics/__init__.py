"""Topic classification, document similarity and clustering."""
