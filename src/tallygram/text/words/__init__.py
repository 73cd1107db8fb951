"""Stems, stop words and abbreviations, and a check that a text is English."""
