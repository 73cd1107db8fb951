"""The text normalisation that CCNet's language models were trained with, in its two variants."""

import re
import unicodedata
from functools import lru_cache

from tallygram.text.unicode._normalize import normalized

_PLAIN: dict[int, str] = {
    ord(mark): plain
    for marks, plain in zip(
        "，、 。 ． … „”“«»」「《》 ´’ ∶： ； ？ ！ ％ ～ –━► — （ ） 〈 〉 【 】".split(),
        [",", ".", ". ", "...", *"\"':;?!%~-", " - ", *"()<>[]"],
        strict=True,
    )
    for mark in marks
}
_PLAIN |= dict.fromkeys(range(128, 160), "")
_CONTROLS = bytes([*range(32), 127])
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]+")
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"\d+(?:[.,،٫⎖⎗⎘]\d+)?")


def as_datatrove(text: str) -> str:
    """Lower case, 0 for each number, no accents, ASCII punctuation, and no control characters."""
    return _plain(_without_accents(_NUMBER.sub("0", text.lower())).strip())


def as_original(text: str) -> str:
    """The same, but with 0 for each digit, as CCNet's own code has it."""
    return _plain(_DIGIT.sub("0", _without_accents(text.strip().lower())))


def _without_accents(text: str) -> str:
    return text if text.isascii() else _BEYOND_ASCII.sub(lambda run: _bare(run[0]), text)


@lru_cache(1 << 12)
def _bare(run: str) -> str:
    return "".join([each for each in normalized("NFD", run) if unicodedata.category(each) != "Mn"])


def _plain(text: str) -> str:
    if not text.isascii():
        text = _BEYOND_ASCII.sub(lambda run: run[0].translate(_PLAIN), text)
    return text.encode().translate(None, _CONTROLS).decode()
