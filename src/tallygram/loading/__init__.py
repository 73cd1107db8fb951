"""Opens a saved file of any kind."""
