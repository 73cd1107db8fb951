"""The text normalisation that CCNet's language models were trained with, in its two variants."""

import re
import unicodedata
from functools import lru_cache

from tallygram.text.unicode._normalize import normalize_unicode

_ASCII_PUNCTUATION: dict[int, str] = {
    ord(mark): plain
    for marks, plain in zip(
        "，、 。 ． … „”“«»」「《》 ´’ ∶： ； ？ ！ ％ ～ –━► — （ ） 〈 〉 【 】".split(),
        [",", ".", ". ", "...", *"\"':;?!%~-", " - ", *"()<>[]"],
        strict=True,
    )
    for mark in marks
}
_ASCII_PUNCTUATION |= dict.fromkeys(range(128, 160), "")
_CONTROLS = bytes([*range(32), 127])
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]+")
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"\d+(?:[.,،٫⎖⎗⎘]\d+)?")


def normalize_like_datatrove(text: str) -> str:
    """Normalize text as datatrove's version of CCNet does.

    The result is in lower case, with 0 for each number, ASCII punctuation, and no accents or
    control characters.
    """
    return _simplify_punctuation(_strip_accents(_NUMBER.sub("0", text.lower())).strip())


def normalize_like_ccnet(text: str) -> str:
    """Normalize text as CCNet's own code does, with 0 for each digit and not each number."""
    return _simplify_punctuation(_DIGIT.sub("0", _strip_accents(text.strip().lower())))


def _strip_accents(text: str) -> str:
    return (
        text
        if text.isascii()
        else _BEYOND_ASCII.sub(lambda run: _strip_combining_marks(run[0]), text)
    )


@lru_cache(1 << 12)
def _strip_combining_marks(run: str) -> str:
    """Decompose a run of characters, and remove its nonspacing marks."""
    return "".join(
        [each for each in normalize_unicode("NFD", run) if unicodedata.category(each) != "Mn"]
    )


def _simplify_punctuation(text: str) -> str:
    """Replace Unicode punctuation by ASCII, and remove control characters."""
    if not text.isascii():
        text = _BEYOND_ASCII.sub(lambda run: run[0].translate(_ASCII_PUNCTUATION), text)
    return text.encode().translate(None, _CONTROLS).decode()
