"""Unicode normalization that stays quick on a pile of combining marks."""

import re
import unicodedata
from itertools import groupby
from typing import Literal

_LONG = 100
# Marks are neither letters nor spaces.
_PILE = rf"[^\x00-\x7f\w\s]{{{_LONG},}}"


def normalized(form: Literal["NFC", "NFD"], text: str) -> str:
    """As `unicodedata.normalize`, which takes quadratic time to put marks in order."""
    if len(text) >= _LONG and not text.isascii():
        if unicodedata.is_normalized(form, text):
            return text
        text = re.sub(_PILE, _in_order, text)
    return unicodedata.normalize(form, text)


def _in_order(pile: re.Match[str]) -> str:
    """A long run of marks, decomposed and sorted as normalization would sort it."""
    parts = "".join(unicodedata.normalize("NFD", character) for character in pile[0])
    runs = groupby(parts, lambda part: unicodedata.combining(part) > 0)
    return "".join(part for _, run in runs for part in sorted(run, key=unicodedata.combining))
