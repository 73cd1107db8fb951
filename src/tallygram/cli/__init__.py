"""The tallygram command: it parses, calls the library and prints."""
