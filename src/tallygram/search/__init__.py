"""The index, ranked search and concordances."""
