"""Turns tokenized text into integer arrays of word ids."""
