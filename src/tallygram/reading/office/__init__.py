"""Readers of word processors' files: Word, OpenDocument and RTF."""
