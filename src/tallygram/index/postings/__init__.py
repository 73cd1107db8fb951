"""The inverted index, which lists the positions of words and the documents of terms."""
