"""Plots of a corpus, and the HTML report that gathers them."""
