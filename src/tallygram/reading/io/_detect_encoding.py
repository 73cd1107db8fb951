"""Detects the encoding of bytes from their byte-order mark, or else guesses it."""

import codecs
import re

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# These are the legacy code pages of each group of languages, with the likeliest first.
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
    """Return whether Python has a text encoding of this name."""
    try:
        "".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def encoding_from_bom(head: bytes) -> str | None:
    """Return the encoding that the byte-order mark stands for, or None if there is no mark."""
    return next((encoding for bom, encoding in _BOMS.items() if head.startswith(bom)), None)


def detect_utf16_or_utf32(head: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec that the NULs in bytes with no BOM indicate, or None."""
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
    """Add `-le` or `-be` to `utf-16` or `utf-32`, so that the NULs are in the high bytes."""
    if encoding.endswith(("le", "be")):
        return encoding
    width = 2 if encoding == "utf-16" else 4
    is_big_endian = head[::width].count(0) > head[width - 1 :: width].count(0)
    return encoding + ("-be" if is_big_endian else "-le")


def is_utf8(head: bytes) -> bool:
    """Return whether bytes are valid UTF-8 and not all ASCII, which is rare in a code page."""
    text = head.decode(errors="replace")[:-1]
    return not text.isascii() and "\ufffd" not in text


def is_mostly_utf8(data: bytes) -> bool:
    """Return whether bytes have at least as many valid multibyte UTF-8 characters as errors."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= max(bad, 1)


def guess_legacy_encoding(data: bytes, language: str) -> str:
    """Guess the encoding of bytes that are not UTF-8.

    The first choice is a code page of the language that can decode them. The next is Windows-1252,
    if the non-ASCII bytes mostly stand alone among ASCII. The last is charset_normalizer's guess.
    """
    lines = data[: data.rfind(b"\n") + 1] or data
    code_pages = next(
        (v for codes, v in _CODE_PAGES.items() if language in codes.split()), ""
    ).split()
    if code_pages := [
        name for name in code_pages if "\ufffd" not in lines.decode(name, "replace")[:-1]
    ]:
        return (
            code_pages[0]
            if len(code_pages) == 1
            else max(code_pages, key=lambda name: _score_encoding(lines, name))
        )
    runs = _HIGH_RUNS.findall(data)
    western = "\ufffd" not in data.decode("cp1252", "replace")
    if western and sum(map(len, runs)) <= 1.5 * len(runs) + 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(lines).best()
    if match:
        return match.encoding
    return "cp1252" if western else "latin-1"


def _score_encoding(data: bytes, encoding: str) -> float:
    """Return the share of the non-ASCII characters that are lower-case or caseless letters."""
    non_ascii = [each for each in data[:100_000].decode(encoding, "replace") if not each.isascii()]
    letters = sum(
        c.isalpha() and not c.isupper() and not "\uff61" <= c <= "\uff9f" for c in non_ascii
    )
    return letters / max(len(non_ascii), 1)


def find_non_ascii_word(data: bytes, encoding: str) -> str:
    """Return the first non-ASCII word, from which a user can see if the encoding is right."""
    at = found.start() if (found := _HIGH_RUNS.search(data)) else 0
    words = data[max(0, at - 15) : at + 20].decode(encoding, "ignore").split(" ")
    word = next((word for word in words if not word.isascii()), "")
    return next((line for line in word.splitlines() if not line.isascii()), word)
