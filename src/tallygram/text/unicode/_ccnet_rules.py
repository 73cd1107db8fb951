"""The text normalisation that CCNet's language models were trained with, in its two variants."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from tallygram.text.unicode._normalize import normalize_unicode

_REPLACEMENTS: dict[int, str] = {
    ord(mark): plain
    for marks, plain in zip(
        "，、 。 ． … „”“«»」「《》 ´’ ∶： ； ？ ！ ％ ～ –━► — （ ） 〈 〉 【 】".split(),
        [",", ".", ". ", "...", *"\"':;?!%~-", " - ", *"()<>[]"],
        strict=True,
    )
    for mark in marks
}
_REPLACEMENTS |= dict.fromkeys([*range(32), *range(127, 160)], "")
_DECIMAL_POINTS = ".,،٫⎖⎗⎘"
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(rf"\d+(?:[{_DECIMAL_POINTS}]\d+)?")


def _normalize_numbers(text: str) -> str:
    """Normalize text as datatrove's version of CCNet does.

    The result is in lower case, with 0 for each number, ASCII punctuation, and no accents or
    control characters.
    """
    return _strip_accents(_NUMBER.sub("0", text.lower())).strip().translate(_REPLACEMENTS)


def _normalize_digits(text: str) -> str:
    """Normalize text as CCNet's own code does, with 0 for each digit and not each number."""
    return _DIGIT.sub("0", _strip_accents(text.strip().lower())).translate(_REPLACEMENTS)


def _strip_accents(text: str) -> str:
    """Decompose the text, and remove its nonspacing marks."""
    parts = normalize_unicode("NFD", text)
    return "".join([each for each in parts if unicodedata.category(each) != "Mn"])


class Variant(NamedTuple):
    """One variant of the normalisation.

    Attributes:
        normalize: the plain function that defines it.
        joins_digits: whether a whole number becomes one 0.
        strips_last: whether white space is stripped after the accents are removed, and not before.
    """

    normalize: Callable[[str], str]
    joins_digits: bool
    strips_last: bool


VARIANTS = {
    "ccnet": Variant(_normalize_numbers, joins_digits=True, strips_last=True),
    "ccnet-digits": Variant(_normalize_digits, joins_digits=False, strips_last=False),
}


class Character(NamedTuple):
    """What a variant does to one character.

    Attributes:
        replacement: the UTF-8 that it becomes between two ordinary letters.
        is_stripped: whether it is dropped from either end of a text.
        is_digit, is_decimal_point: its part in a number, if a whole number becomes one 0.
        is_cased, is_case_ignorable: its part in deciding whether a capital sigma ends a word.
        is_reordered: whether it leaves a combining mark, which may change places with another.
    """

    replacement: bytes
    is_stripped: bool
    is_digit: bool
    is_decimal_point: bool
    is_cased: bool
    is_case_ignorable: bool
    is_reordered: bool


def describe_character(variant: Variant, code_point: int) -> Character:
    """Find out what the variant does to a character, by this Python's version of Unicode."""
    character = chr(code_point)
    replacement = variant.normalize(f"x{character}x")[1:-1]
    at_an_end = _strip_accents(character) if variant.strips_last else character
    # Python does not expose these two properties, but they show in how it lowers a sigma.
    is_cased = f"{character}Σ".lower().endswith("ς")
    is_case_ignorable = not is_cased and f"x{character}Σ".lower().endswith("ς")
    return Character(
        replacement.encode(),
        is_stripped=not at_an_end.strip(),
        is_digit=variant.joins_digits and character.isdecimal(),
        is_decimal_point=character in _DECIMAL_POINTS,
        is_cased=is_cased,
        is_case_ignorable=is_case_ignorable,
        is_reordered=any(map(unicodedata.combining, replacement)),
    )
