"""Documents' fields: where they come from, how they compare, and `--where`."""
