"""The simple query language: words and phrases with wildcards and alternatives."""
