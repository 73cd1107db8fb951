"""The formats that documents are read from: a function and a row of `READERS` for each."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from tallygram._lazy import lazy_function
from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._detect_format import looks_like_jsonl, looks_vertical
from tallygram.reading.io._input_path import InputPath
from tallygram.reading.plain._read import each_line, whole_file
from tallygram.storage._compression import inner_suffix

if TYPE_CHECKING:
    from tallygram.reading.formats._archives import Unpacked


class FormatReader(NamedTuple):
    """A format.

    Attributes:
        read: gives a file's documents.
        suffixes: the endings of its files' names, such as ".csv".
        recognizes: whether a file's first bytes, and the name of the text field, show this format.
            A binary format is known by that whatever the name, and others if the name does not say.
        binary: it is read as bytes, and not as text in some encoding.
        markup: its files are running text with marks in it, which a person may edit as plain text.
        in_txt: it is recognized in a file named `.txt`, too.
        options: which of `field`, `on_error`, `sheet` and `skip_rows` apply to it.
    """

    read: Callable[[InputFile], Items]
    suffixes: tuple[str, ...]
    recognizes: Callable[[bytes, str], object] = lambda _head, _field: False
    binary: bool = False
    markup: bool = False
    in_txt: bool = False
    options: tuple[str, ...] = ()


def _text(file: InputFile) -> Items:
    return (each_line if file.options.lines else whole_file)(file.chunks, file.name)


def _in(module: str, function: str) -> Callable[..., Any]:
    """Return a function of this package, whose module is imported only when it is called."""
    return lazy_function(f"tallygram.reading.{module}", function)


def _starts(pattern: bytes) -> Callable[[bytes, str], object]:
    return lambda head, _: re.match(pattern, head, re.DOTALL | re.IGNORECASE)


def _is_gutenberg(head: bytes, _: str) -> object:
    if b"GUTENBERG" not in head[:20_000]:
        return False
    from tallygram.reading.plain._gutenberg import START

    return START.search(head[:20_000].decode(errors="replace"))


def _is_tagged(head: bytes, _: str) -> object:
    if not re.search(rb"(?:[_/]\S{1,12}\s+[^\s_/]{1,40}){4}", head[:500]):
        return False
    from tallygram.reading.formats._annotated_corpora import looks_tagged

    return looks_tagged(head)


def _is_json(head: bytes, field: str) -> object:
    return looks_like_jsonl(re.sub(rb"\A\s*\[\s*\{\s*", b"{", head[:4000], count=1), field)


_ZIP_OF = rb"PK\x03\x04.{26}mimetype.{0,60}?application/"
_XML_HEAD = rb"\s*(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?"
_TABLE = ("field", "skip_rows")
READERS = {
    "text": FormatReader(_text, (".txt",)),
    "jsonl": FormatReader(
        _in("records._json", "read_json"),
        (".jsonl", ".ndjson", ".json"),
        _is_json,
        options=("field", "on_error"),
    ),
    "csv": FormatReader(
        partial(_in("records._csv", "read_csv"), delimiter=","), (".csv",), options=_TABLE
    ),
    "tsv": FormatReader(
        partial(_in("records._csv", "read_csv"), delimiter="\t"), (".tsv", ".tab"), options=_TABLE
    ),
    "vertical": FormatReader(
        _in("formats._annotated_corpora", "read_vertical"),
        (".vrt", ".vert"),
        lambda head, _: looks_vertical(head),
        markup=True,
    ),
    "conllu": FormatReader(
        _in("formats._annotated_corpora", "read_conllu_documents"),
        (".conllu",),
        _starts(rb"(#[^\n]*\n)*1(-\d+)?(\t[^\t\n]+){9}\n"),
        markup=True,
    ),
    "html": FormatReader(
        _in("markup._html", "read_html"),
        (".html", ".htm", ".shtml", ".xhtml", ".xht"),
        _starts(_XML_HEAD + rb"<(!doctype )?html\b"),
        markup=True,
    ),
    "xml": FormatReader(
        _in("markup._xml_documents", "read_xml"),
        (".xml", ".tei", ".nxml", ".jats"),
        _starts(rb"\s*<(\?xml|TEI|teiCorpus|bncDoc|pmc-articleset|!DOCTYPE (article|book|TEI))\b"),
        markup=True,
    ),
    "markdown": FormatReader(
        _in("markup._markdown", "read_markdown"),
        (".md", ".markdown", ".mdown", ".mkd", ".qmd", ".rmd"),
        markup=True,
    ),
    "subtitles": FormatReader(
        _in("formats._subtitles", "read_subtitles"),
        (".srt", ".vtt"),
        _starts(rb"WEBVTT\b|\s*\d+\n[\d:,.]+ --> "),
        markup=True,
    ),
    "gutenberg": FormatReader(
        _in("plain._gutenberg", "read_gutenberg"), (), _is_gutenberg, markup=True, in_txt=True
    ),
    "tagged": FormatReader(
        _in("formats._annotated_corpora", "read_tagged_documents"),
        (),
        _is_tagged,
        markup=True,
        in_txt=True,
    ),
    "rtf": FormatReader(
        _in("office._rtf", "read_rtf"),
        (".rtf",),
        _starts(rb"(\xef\xbb\xbf)?\s*\{\\rtf|\xff\xfe\{\0\\\0r\0t\0f"),
        binary=True,
    ),
    "pdf": FormatReader(_in("pdf._read", "read_pdf"), (".pdf",), _starts(rb"%PDF-\d"), binary=True),
    "odt": FormatReader(
        _in("office._odt", "read_odt"),
        (".odt",),
        _starts(_ZIP_OF + rb"vnd.oasis.opendocument.text"),
        binary=True,
    ),
    "epub": FormatReader(
        _in("markup._epub", "read_epub"), (".epub",), _starts(_ZIP_OF + rb"epub"), binary=True
    ),
    "docx": FormatReader(
        _in("office._docx", "read_docx"),
        (".docx", ".docm"),
        _starts(rb"PK\x03\x04.*?word/(_rels/)?document\d*\.xml"),
        binary=True,
    ),
    "workbook": FormatReader(
        _in("records._workbooks", "read_workbook"),
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        _starts(
            _ZIP_OF + rb"vnd.oasis.opendocument.spreadsheet|PK\x03\x04.*?xl/(_rels/)?workbook\."
        ),
        binary=True,
        options=(*_TABLE, "sheet"),
    ),
    "parquet": FormatReader(
        _in("records._arrow", "read_arrow"),
        (".parquet", ".arrow", ".feather"),
        _starts(rb"PAR1\x15|ARROW1\0"),
        binary=True,
        options=("field",),
    ),
}
TOKEN_FORMATS = ("conllu", "vertical", "tagged")
# What some binary format starts with. Text under such a format's name is read as text.
_BINARY = rb"PK\x03\x04|\xd0\xcf\x11\xe0|PAR[1E]|ARROW1|\xff{4}|(?s:.{0,1000})%PDF-"
_OFFICE_PARTS = rb"(?s)PK\x03\x04.{26}(\[Content_Types\]|_rels/|mimetype|docProps/)"
_OLD_TAR = rb"(?s)[^\0].{98}\0(?:[0-7 ]{6}[0-7 \0][ \0]){3}"
Opener: TypeAlias = Callable[[InputFile, "Unpacked"], Iterator[InputPath]]


def binary_format(path: str, head: bytes) -> str | None:
    """The binary format that a file's name and first bytes show, if any."""
    suffix = inner_suffix(path)
    named = next(
        (n for n, each in READERS.items() if each.binary and suffix in each.suffixes), None
    )
    if head.startswith(b"\xd0\xcf\x11\xe0") and named != "workbook":
        if named == "docx":  # An encrypted file, like one from Word 2003, is an OLE file.
            what = "an encrypted Word file, or an old .doc"
            raise UnreadableError(display_name(path), what, "save it as .docx with no password")
        return None
    if named and READERS[named].recognizes(head, ""):
        return named
    if suffix != ".zip" and head.startswith((b"PK", b"PAR", b"ARROW", b"{\\", b"%PDF")):
        for name, reader in READERS.items():
            if reader.binary and reader.recognizes(head, ""):
                return name
    return named if named and re.match(_BINARY, head) else None


def archive_opener(path: str, head: bytes) -> Opener | None:
    """How to list the file's members, if it is an archive. Slides and the like are none."""
    if head.startswith(b"PK\x03\x04") and (
        inner_suffix(path) == ".zip" or not re.match(_OFFICE_PARTS, head)
    ):
        return _in("formats._archives", "zip_members")
    # The oldest tar format has no magic number, but a name and then a mode and an owner in octal.
    is_tar = head[257:263] in (b"ustar\0", b"ustar ") or re.match(_OLD_TAR, head)
    return _in("formats._archives", "tar_members") if is_tar else None


def text_format(path: str, head: bytes, field: str, guessing: bool = True) -> str:
    """The format that a file's name shows, or else its first text; or else plain text.

    Unless `guessing`, a file's text is never taken to show markup.
    """
    suffix = inner_suffix(path)
    readers = {name: each for name, each in READERS.items() if not each.binary}
    named = next((name for name, each in readers.items() if suffix in each.suffixes), None)
    if named == "xml" and looks_vertical(head):
        return "vertical"
    recognized = (
        name
        for name, each in readers.items()
        if (named is None or (named == "text" and each.in_txt))
        and (guessing or not each.markup)
        and each.recognizes(head, field)
    )
    return next(recognized, named or "text")
