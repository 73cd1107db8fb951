"""Reads plain text, and makes documents of the paragraphs that other readers find."""
