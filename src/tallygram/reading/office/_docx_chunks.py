"""Reads the files that a Word file embeds with `altChunk`, as programs that make reports do."""

import email
import re

from tallygram.errors import warn
from tallygram.reading.core._input_file import InputFile
from tallygram.reading.io._declared_encodings import declared_encoding
from tallygram.reading.io._detect_encoding import encoding_from_bom, is_encoding
from tallygram.reading.markup._html import extract_html_text
from tallygram.reading.office._rtf import parse_rtf


def read_alt_chunk(file: InputFile, name: str, data: bytes) -> list[str]:
    """Return the paragraphs of embedded RTF, HTML, a web archive or plain text."""
    suffix = name.rpartition(".")[2].lower()
    if data.lstrip().startswith(b"{\\rtf"):
        return parse_rtf(file, data)[0]
    if suffix in ("mht", "mhtml") or re.match(rb"(?i)\s*MIME-Version:", data):
        for part in email.message_from_bytes(data.lstrip()).walk():
            page = part.get_payload(decode=True)
            if part.get_content_type() == "text/html" and isinstance(page, bytes):
                return extract_html_text(file, _decode(page, part.get_content_charset()))[0]
    elif suffix != "xml":
        text = _decode(data)
        if suffix in ("htm", "html", "xhtml") or (suffix != "txt" and re.match(r"\s*<", text)):
            return extract_html_text(file, text)[0]
        return text.splitlines()
    warn(f"{file.name}: the embedded file {name} was left out; save the document again in Word")
    return []


def _decode(data: bytes, label: str | None = None) -> str:
    """Decode by the byte-order mark, `label` or declared encoding; else as UTF-8 or cp1252."""
    encoding = encoding_from_bom(data) or label or declared_encoding(data)
    try:
        text = data.decode(encoding if encoding and is_encoding(encoding) else "utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.removeprefix("\ufeff")
