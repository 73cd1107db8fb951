"""The recognizer of named entities."""
