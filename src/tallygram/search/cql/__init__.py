"""The Corpus Query Language: its parser, and the automaton that runs a query."""
