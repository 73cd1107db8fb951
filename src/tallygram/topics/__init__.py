"""What documents are about: topics, similarity and clusters."""
