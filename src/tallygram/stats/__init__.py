"""Corpus statistics: word lists, collocations, keywords, dispersion and trends."""
