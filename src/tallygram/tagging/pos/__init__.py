"""Part-of-speech taggers and the lemmatizer."""
