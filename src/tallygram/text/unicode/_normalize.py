"""Unicode normalization that stays fast on a long run of combining marks."""

import re
import unicodedata
from itertools import groupby
from typing import Literal

_LONG = 100
# This matches a long run that may be combining marks, which are neither letters nor spaces.
_LONG_RUN_OF_MARKS = rf"[^\x00-\x7f\w\s]{{{_LONG},}}"


def normalize_unicode(form: Literal["NFC", "NFD"], text: str) -> str:
    """Normalize text as `unicodedata.normalize` does, without its quadratic sorting of marks."""
    if len(text) >= _LONG and not text.isascii():
        if unicodedata.is_normalized(form, text):
            return text
        text = re.sub(_LONG_RUN_OF_MARKS, _sort_marks, text)
    return unicodedata.normalize(form, text)


def _sort_marks(marks: re.Match[str]) -> str:
    """Decompose a long run of combining marks, and sort it into canonical order."""
    parts = "".join(unicodedata.normalize("NFD", character) for character in marks[0])
    runs = groupby(parts, lambda part: unicodedata.combining(part) > 0)
    return "".join(part for _, run in runs for part in sorted(run, key=unicodedata.combining))
