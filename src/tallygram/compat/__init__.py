"""Stand-ins for other libraries: `from tallygram.compat import kenlm`."""
