"""The explorer: a local web site that shows the library's analyses of a corpus."""
