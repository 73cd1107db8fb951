"""Readers of files with a record for each document: JSON, CSV, workbooks and Parquet."""
