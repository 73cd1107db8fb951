"""What every package uses: array types, threads, progress notes and JSON."""
