"""The `Tokenizer` class, its schemes, and how it is saved and trained."""
