"""Defines when two spellings count as the same word, for the whole library."""

import re

from tallygram.text.unicode._normalize import normalize_unicode

DOTLESS = ("tr", "az")
PLAIN_SIGNS = {"’": "'", "‐": "-", "‑": "-"}
_VARIANTS = {**PLAIN_SIGNS, "\xad": "", "\u2060": ""}
_VARIANTS |= {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"}
_VARIANT = f"[{''.join(_VARIANTS)}]"
_LETTER = re.compile(r"\w")


def unify_spelling(text: str) -> str:
    """Return the text in NFC, with ASCII hyphens and with typographic variants replaced.

    Next to a letter, `’` becomes `'`, ligatures are expanded, and soft hyphens are dropped.
    """

    def replace_variant(found: re.Match[str]) -> str:
        beside = text[max(0, found.start() - 1) : found.end() + 1]
        return _VARIANTS[found[0]] if found[0] in "‐‑" or _LETTER.search(beside) else found[0]

    return (
        text
        if text.isascii()
        else normalize_unicode("NFC", re.sub(_VARIANT, replace_variant, text))
    )


def plain_form(word: str, language: str = "") -> str:
    """Return the form in which a word is looked up: lower case, with straight apostrophes.

    The language's case rules apply, and the result is normalized as by `unify_spelling`.
    """
    word = lowercase_turkic_i(word) if language in DOTLESS else word
    return unify_spelling(word.lower().replace("’", "'"))


def lowercase_turkic_i(text: str) -> str:
    """Replace `I` by `ı` and `İ` by `i`, which are their lower case in Turkish and Azerbaijani."""
    return text.replace("I\u0307", "i").replace("İ", "i").replace("I", "ı")
