"""Recognises personal titles, and strings that have the form of a person's name."""

import re
from collections.abc import Sequence

from tallygram.tagging.names._gazetteer import FAMILY, GIVEN, LISTED, ORGANISATION, name_keys
from tallygram.tagging.sequence._words import WordClasses

LISTED_PERSON = 1

TITLES = frozenset(
    """
    admiral ambassador archbishop aunt baron baroness bishop brother capt captain cardinal chairman
    chairwoman chancellor col colonel commander congressman congresswoman constable corporal count
    countess dame detective doctor dr duchess duke emperor empress father fr gen general gov
    governor imam inspector judge justice king lady lieutenant lord lt madam madame maj major master
    mayor messrs minister miss mlle mme monsieur mother mr mrs ms mx officer pope premier president
    prince princess prof professor queen rabbi rep representative rev reverend secretary sen senator
    sergeant sgt sheikh sheriff sir sister uncle
    """.split()
)
# These are titles only before another, as in `Prime Minister`.
_QUALIFIERS = frozenset("attorney chief crown defense defence deputy foreign prime vice".split())
_PARTICLES = frozenset("al bin da de del della der di du el ibn la le ten van von".split())
_SUFFIXES = frozenset("jr sr ii iii iv".split())


def _normalize_word(word: str) -> str:
    """Return the word in lower case and without final periods."""
    return word.lower().rstrip(".")


def count_trailing_titles(before: Sequence[str]) -> int:
    """Return how many of the words at the end of `before` are capitalised titles."""
    length = 0
    for word in reversed(before):
        if not word[:1].isupper() or not (
            _normalize_word(word) in TITLES or (length and _normalize_word(word) in _QUALIFIERS)
        ):
            break
        length += 1
    return length


def count_leading_titles(words: Sequence[str]) -> int:
    """Return how many of the words at the start are titles. The last word never counts."""
    length = 0
    for number, word in enumerate(words[:-1], 1):
        if count_trailing_titles([word]):
            length = number
        elif not word[:1].isupper() or _normalize_word(word) not in _QUALIFIERS:
            break
    return length


def is_person_name(text: str, names: WordClasses) -> bool:
    """Return whether the text looks like a person's name.

    It must be capitalised words or initials, after any titles. It must also either have a title or
    be made of names in the gazetteer `names`.
    """
    words = re.sub(r"\.(?=\w)", ". ", text.replace(",", " ")).split()
    while len(words) > 1 and _normalize_word(words[-1]) in _SUFFIXES:
        words.pop()
    titled = count_leading_titles(words)
    parts = [word for word in words[titled:-1] if word not in _PARTICLES] + words[-1:]
    if not 1 <= len(parts) <= 5 or not all(
        re.fullmatch(r"[^\W\d_]+(?:[-'’][^\W\d_]+)*\.?", p) and p[0].isupper() for p in parts
    ):
        return False
    whole, first, last = names.look_up(name_keys([" ".join(words[titled:]), parts[0], parts[-1]]))
    if titled:
        return _normalize_word(parts[-1]) not in TITLES or bool(last[FAMILY])
    if len(parts) == 1:
        return bool(first[GIVEN] or first[FAMILY] > 1 or first[LISTED] == LISTED_PERSON)
    if whole[:ORGANISATION].any():
        return bool(whole[LISTED] == LISTED_PERSON)
    initial = len(_normalize_word(parts[0])) == 1
    return bool(
        (first[GIVEN] or initial)
        and (last[FAMILY] or last[LISTED] == LISTED_PERSON or first[GIVEN] > 1)
    )
