"""The text of an index: its tokens, annotation, ids and fields, and selections of them."""
