"""Recognizes a file's format from its first bytes, so that an error can say what was given."""

import re
from functools import cache

from tallygram.errors import InputError
from tallygram.storage._container import MAGIC

_KENLM = b"mmap lm http://kheafield.com/code"
_AS_TEXT = "save it as plain text, CSV or JSON Lines first"
_NON_TEXT_FORMATS = [
    (
        re.escape(MAGIC),
        "a tallygram .tg file",
        "give text here, or an index by its file name",
    ),
    (re.escape(_KENLM), "a KenLM binary model", "give the text to read here"),
    (rb"%PDF-\d", "a PDF file", _AS_TEXT),
    (
        rb"PK\x03\x04.*?(xl/(workbook|worksheets|_rels)|opendocument\.spreadsheet)",
        "a spreadsheet",
        "save it as CSV first",
    ),
    (rb"PK\x03\x04.*?(\[Content_Types\]\.xml|opendocument)", "an Office file", _AS_TEXT),
    (rb"PK\x03\x04", "a zip archive", "unpack it and give the folder"),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive", "unpack it and give the folder"),
    (rb"\xd0\xcf\x11\xe0", "an Office file", _AS_TEXT),
    (rb"PAR1\x15", "a Parquet file", _AS_TEXT),
    (rb".{257}ustar[\0 ]", "a tar archive", "unpack it and give the folder"),
    (rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a", "a picture", "give a text file"),
]
_CONTROLS = bytes([*range(1, 8), *range(14, 26), *range(28, 32)])
_ARPA = rb"(?m)^[ \t]*\\data\\[^\S\n]*\n\s*ngram\s+1\s*="


class NotTextError(InputError):
    """The file holds something other than running text. In a folder, it is skipped."""

    def __init__(self, name: str, what: str, remedy: str) -> None:
        super().__init__(name, what, remedy)
        self.what, self.remedy = what, remedy

    def __str__(self) -> str:
        return f"{self.args[0]}: this is {self.what}, not text; {self.remedy}"


class NoFieldError(InputError):
    """A table or JSON file lacks the text field, so it may not be meant as input at all."""


def refuse_known_formats(head: bytes, name: str) -> None:
    """Raise if the bytes start like a format that people mistake for text."""
    if found := find_non_text_format(head):
        raise NotTextError(name, *found)


def find_non_text_format(head: bytes) -> tuple[str, str] | None:
    """Return a description of such a format and the remedy, if the bytes start like one."""
    found = _any_non_text_format().match(head)
    return _NON_TEXT_FORMATS[int(str(found.lastgroup)[1:])][1:] if found else None


@cache
def _any_non_text_format() -> re.Pattern[bytes]:
    """Return a pattern for the start of any such format, in a group that has its row's number."""
    groups = (b"(?P<n%d>%b)" % (number, row[0]) for number, row in enumerate(_NON_TEXT_FORMATS))
    return re.compile(b"|".join(groups), re.DOTALL)


def looks_binary(head: bytes) -> bool:
    """Return whether bytes that are not UTF-16 or UTF-32 are binary. A stray NUL is allowed."""
    nuls = head.count(0)
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if controls > max(2, len(head) / 50) or nuls > len(head) / 4:
        return True
    return bool(nuls) and "\ufffd" in head.decode(errors="replace")[:-1]


def looks_like_arpa(head: bytes) -> bool:
    """Return whether the header of an ARPA model starts within the first 100 lines."""
    found = re.search(_ARPA, head) if b"\\data\\" in head else None
    return found is not None and head.count(b"\n", 0, found.start()) < 100


def looks_vertical(head: bytes) -> bool:
    """Return whether a file is in the vertical format: a tag first, and tokens in columns."""
    lines = [line for line in head[:4000].split(b"\n")[:-1] if line.strip()]
    tokens = [line for line in lines if not line.lstrip().startswith(b"<")]
    tagged = bool(tokens) and lines[0].startswith(b"<") and lines[0].rstrip().endswith(b">")
    return tagged and all(b"\t" in line.strip() and b"</" not in line for line in tokens)


def looks_like_jsonl(head: bytes, field: str) -> bool:
    """Return whether the first line starts like a JSON object that has the text field."""
    line = head.lstrip().partition(b"\n")[0]
    key = f'"{field.split(".")[0]}"'.encode()
    return line.startswith((b'{"', b'{ "')) and key.lower() in line.lower()
