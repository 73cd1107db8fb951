"""Part-of-speech tagging, lemmatization and named entity recognition."""
