"""Readers of HTML, Markdown, EPUB and XML."""
