"""The one rule for when two spellings are one word."""

import re

from tallygram.text.unicode._normalize import normalized

DOTLESS = ("tr", "az")
PLAIN_SIGNS = {"’": "'", "‐": "-", "‑": "-"}
_VARIANTS = {**PLAIN_SIGNS, "\xad": "", "\u2060": ""}
_VARIANTS |= {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"}
_VARIANT = f"[{''.join(_VARIANTS)}]"
_LETTER = re.compile(r"\w")


def one_spelling(text: str) -> str:
    """The text in NFC, with plain hyphens.

    Next to a letter, `’` also becomes `'`, ligatures are spelt out, and soft hyphens are dropped.
    """

    def usual(found: re.Match[str]) -> str:
        beside = text[max(0, found.start() - 1) : found.end() + 1]
        return _VARIANTS[found[0]] if found[0] in "‐‑" or _LETTER.search(beside) else found[0]

    return text if text.isascii() else normalized("NFC", re.sub(_VARIANT, usual, text))


def plain_form(word: str, language: str = "") -> str:
    """As `one_spelling`, in the language's lower case, and with every `’` straight. For lookups."""
    word = with_small_is(word) if language in DOTLESS else word
    return one_spelling(word.lower().replace("’", "'"))


def with_small_is(text: str) -> str:
    """With `ı` for `I` and `i` for `İ`, as in the `DOTLESS` languages."""
    return text.replace("I\u0307", "i").replace("İ", "i").replace("I", "ı")
