"""Reads the text of PDF files, and finds its paragraphs."""
