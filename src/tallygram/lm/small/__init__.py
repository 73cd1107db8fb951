"""The small layout of a `.tg` language model, which stores ranks and counts in blocks."""
