"""Finds the encoding that an HTML or XML file declares, and decodes it as browsers do.

The WHATWG Encoding Standard says which encoding each label means. That is often a superset of the
one that the label names, since pages labelled `gb2312` or `latin1` have long been written in it.
"""

import codecs
import re
from collections.abc import Callable, Iterator
from functools import cache

from tallygram.reading.io._detect_encoding import is_encoding

_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']\s*([\w.:-]+)""")
# Comments and scripts are matched so that a `<meta>` inside one is passed over.
_META = re.compile(
    rb"(?is)<!--.*?(?:-->|\Z)|<script\b.*?(?:</script|\Z)|<meta[\s/](?P<attributes>[^<>]*)"
)
_CHARSET = re.compile(rb"""(?i)charset\s*=\s*["']?\s*([\w.:-]+)""")
_OTHER_META = re.compile(rb"""(?i)\b(?:name|property)\s*=["'\s]*+(?!content-type|charset)""")
# For these encodings of the standard, Python's nearest codec has another name.
_CODECS = {
    "big5": "big5hkscs",
    "euc-kr": "cp949",
    "gbk": "gb18030",
    "iso-2022-jp": "iso2022_jp_ext",
    "shift_jis": "cp932",
    "x-user-defined": "cp1252",
}


def declared_encoding(head: bytes) -> str | None:
    """Return the codec that the XML declaration or a `<meta>` names, unless that is a UTF."""
    if not head.lstrip().startswith(b"<"):
        return None
    named = (_codec_for(label.decode()) for label in _find_encoding_labels(head))
    return next((codec for codec in named if codec and not codec.startswith("utf")), None)


def _find_encoding_labels(head: bytes) -> Iterator[bytes]:
    """Yield the encoding labels in the XML declaration and the `<meta>` tags, in order."""
    if declaration := _XML_DECLARATION.match(head):
        yield declaration[1]
    for found in _META.finditer(head):
        attributes = found["attributes"] or b""
        if (charset := _CHARSET.search(attributes)) and not _OTHER_META.search(attributes):
            yield charset[1]


def _codec_for(label: str) -> str | None:
    """Return the codec for a WHATWG encoding label, or for another name that Python knows."""
    import webencodings

    python_name = codecs.lookup(label).name if is_encoding(label) else None
    name = webencodings.LABELS.get(label.lower()) or webencodings.LABELS.get(python_name)
    # Browsers refuse the "replacement" encodings, for reasons that apply only to scripts.
    if name in (None, "replacement"):
        return python_name
    return _CODECS.get(name) or str(webencodings.lookup(name).codec_info.name)


def error_handler(errors: str) -> str:
    """Return the name of a handler that decodes what browsers do and Python's codecs do not.

    It also encodes those characters again, so that a page can be written back. Other bad bytes
    are treated as `errors` says, which is "strict" or "replace".
    """

    fall_back: Callable[..., tuple[str | bytes, int]] = codecs.lookup_error(errors)

    def handle(error: UnicodeError) -> tuple[str | bytes, int]:
        if isinstance(error, UnicodeDecodeError):
            pair = bytes(error.object[error.start : error.start + 2])
            text, size = _decode_extension(error.encoding, pair)
            if text and "\ufffd" not in text:
                return text, error.start + size
        elif isinstance(error, UnicodeEncodeError) and (
            data := _encode_extension(error.encoding, error.object[error.start])
        ):
            return data, error.start + 1
        return fall_back(error)

    codecs.register_error(name := f"tallygram-browser-{errors}", handle)
    return name


def _encode_extension(codec: str, character: str) -> bytes | None:
    """Return the bytes that `_decode_extension` reads as this character, if there are any."""
    if codec == "charmap":
        return character.encode("latin-1") if "\x80" <= character < "\xa0" else None
    return _extension_pairs(codec).get(character) if codec in ("big5hkscs", "euc_jp") else None


@cache
def _extension_pairs(codec: str) -> dict[str, bytes]:
    """Return a table from each character that browsers add to a codec to its two bytes."""
    pairs = (bytes([first, second]) for first in range(0xA1, 0xFF) for second in range(0x40, 0xFF))
    return {_decode_extension(codec, pair)[0]: pair for pair in pairs}


def _decode_extension(codec: str, pair: bytes) -> tuple[str, int]:
    """Decode bytes that only browsers accept. Return the character and its size, or ("", 0)."""
    first, second = pair[0], pair[-1]
    if codec == "charmap" and 0x80 <= first < 0xA0:
        return chr(first), 1  # The gaps in Windows' code pages are control characters.
    if codec == "gb18030" and first == 0x80:
        return "€", 1
    if codec == "big5hkscs" and len(pair) == 2:
        return pair.decode("cp950", "replace"), 2
    if offset := {"euc_jp": 0xA1, "iso2022_jp_ext": 0x21}.get(codec):
        row, cell = first - offset, second - offset
        if len(pair) == 2 and 0 <= row < 94 and 0 <= cell < 94:
            # NEC's and IBM's characters, such as ①, are in cp932 at the same place of JIS X 0208.
            lead, trail = divmod(row * 94 + cell, 188)
            lead += 0x81 if lead < 0x1F else 0xC1
            trail += 0x40 if trail < 0x3F else 0x41
            return bytes([lead, trail]).decode("cp932", "replace"), 2
    return "", 0
