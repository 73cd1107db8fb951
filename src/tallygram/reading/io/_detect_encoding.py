"""Works out the encoding of bytes: from their byte-order mark, or else by a guess."""

import codecs
import re

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# The likeliest first.
_CODE_PAGES = {
    "tr az": "cp1254",
    "ru uk bg be mk": "cp1251 koi8-r cp866",
    "pl cs sk hu sl hr ro": "cp1250 iso8859-2",
    "lt lv et": "cp1257",
    "el": "cp1253",
    "he": "cp1255",
    "ar fa": "cp1256",
    "th": "cp874",
    "ja": "euc-jp cp932",
    "ko": "cp949",
}
_HIGH_RUNS = re.compile(rb"[\x80-\xff]+")


def is_encoding(name: str) -> bool:
    """Whether Python has a text encoding of this name."""
    try:
        "".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the byte-order mark stands for, if there is one."""
    return next((encoding for bom, encoding in _BOMS.items() if head.startswith(bom)), None)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no BOM, which shows in the NULs that go with spaces and letters."""
    if head.count(0) < max(2, len(head) / 50):
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        plain = sum(character.isascii() for character in text)
        # Invisible marks of joining, hyphenation and direction are not `isprintable`.
        readable = re.sub("[\\s\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", text)[:-1]
        if plain > len(text) / 12 and readable.isprintable() and "\ufffd" not in readable:
            return encoding
    return None


def with_byte_order(encoding: str, head: bytes) -> str:
    """For UTF-16 or UTF-32 that has no BOM: the order that puts the NULs in the high bytes."""
    if encoding.endswith(("le", "be")):
        return encoding
    width = 2 if encoding == "utf-16" else 4
    is_big_endian = head[::width].count(0) > head[width - 1 :: width].count(0)
    return encoding + ("-be" if is_big_endian else "-le")


def is_utf8(head: bytes) -> bool:
    """Whether this goes beyond ASCII and is valid UTF-8, as text in a code page seldom is."""
    text = head.decode(errors="replace")[:-1]
    return not text.isascii() and "\ufffd" not in text


def is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8, but for a few bad bytes, that a code page would turn to nonsense."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= max(bad, 1)


def legacy_encoding(data: bytes, language: str) -> str:
    """One of the language's code pages, if it has any that fits.

    Otherwise Windows-1252 if the odd bytes stand singly among ASCII letters, or a detector's
    choice.
    """
    lines = data[: data.rfind(b"\n") + 1] or data
    own = next((v for codes, v in _CODE_PAGES.items() if language in codes.split()), "").split()
    if own := [name for name in own if "\ufffd" not in lines.decode(name, "replace")[:-1]]:
        return own[0] if len(own) == 1 else max(own, key=lambda name: _plausibility(lines, name))
    runs = _HIGH_RUNS.findall(data)
    western = "\ufffd" not in data.decode("cp1252", "replace")
    if western and sum(map(len, runs)) <= 1.5 * len(runs) + 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(lines).best()
    if match:
        return match.encoding
    return "cp1252" if western else "latin-1"


def _plausibility(data: bytes, encoding: str) -> float:
    """The share of characters beyond ASCII that are small letters, or of a script with no case."""
    odd = [each for each in data[:100_000].decode(encoding, "replace") if not each.isascii()]
    letters = sum(c.isalpha() and not c.isupper() and not "\uff61" <= c <= "\uff9f" for c in odd)
    return letters / max(len(odd), 1)


def telling_word(data: bytes, encoding: str) -> str:
    """The first word beyond ASCII, from which a reader can see whether the encoding is right."""
    at = found.start() if (found := _HIGH_RUNS.search(data)) else 0
    words = data[max(0, at - 15) : at + 20].decode(encoding, "ignore").split(" ")
    word = next((word for word in words if not word.isascii()), "")
    return next((line for line in word.splitlines() if not line.isascii()), word)
