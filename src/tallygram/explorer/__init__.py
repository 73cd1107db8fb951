"""The explorer: a local web page over the library's analyses."""
