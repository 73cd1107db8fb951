"""Recognises abbreviations, so that a query can treat `Mr` and `Mr.` as one word."""

from functools import lru_cache

from tallygram.text.rules._language import titles_of
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import words_of


@lru_cache(1 << 12)
def is_abbreviation(word: str, language: str, extra: tuple[str, ...] = ()) -> bool:
    """Return whether a word, given without its period, is an abbreviation, ignoring case.

    `Mr` and `etc` are. `Sun` is not, since `sun` is an ordinary word. `extra` has a user's own
    abbreviations, with their periods.
    """
    if not (word := word.lower())[-1:].isalpha():
        return False
    if word in titles_of(language) or word + "." in map(str.lower, extra):
        return True
    return words_of(Tokenizer(language=language, segment=False), word + ".") == [word + "."]
