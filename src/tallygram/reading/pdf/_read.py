"""Reads a PDF file as one document, and reports the pages whose text cannot be extracted."""

import re
import threading
from contextlib import closing
from typing import IO, Any

import pypdfium2

from tallygram.errors import warn
from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.pdf._forms import has_form_fields, read_form_values
from tallygram.reading.pdf._lines import Page, read_page
from tallygram.reading.pdf._margins import remove_headers_and_footers, take_footnotes
from tallygram.reading.pdf._paragraphs import find_paragraphs
from tallygram.reading.plain._paragraphs import documents_of

# PDFium must not be used by two threads at once.
_PDFIUM_LOCK = threading.Lock()
# These programs break words at the ends of lines only if they are asked to.
_SELDOM_HYPHENATE = re.compile("Word|LibreOffice|OpenOffice|Skia")
_RUN_OCR = "run OCR on it first, with ocrmypdf for example"
_NO_KNOWN_CHARACTER = re.compile("[\ufffd\ue000-\uf8ff]")
_MAX_PAGES_NAMED = 10
_LARGEST_WITHOUT_PAGES = 1 << 20


def read_pdf(file: InputFile) -> Items:
    """Return all pages as one document, without margins, and with notes and form values last."""
    with file.seekable() as stream, _PDFIUM_LOCK:
        try:
            with closing(pypdfium2.PdfDocument(stream)) as document:
                fields = _read_fields(document)
                pages, with_forms = _read_pages(document, file)
                form_values = read_form_values(document, with_forms)
                count, producer = len(document), _read_metadata(document, "Producer")
        except pypdfium2.PdfiumError as error:
            raise _explain_failure(file, stream, error) from error
    remove_headers_and_footers(pages)
    # A scanned page may have a page number or a stamp as text, so those do not count.
    blank = set(range(1, count + 1)) - {page.number for page in pages if page.lines}
    notes = take_footnotes(pages)
    paragraphs = find_paragraphs(pages, notes, bool(_SELDOM_HYPHENATE.search(producer)))
    paragraphs += form_values
    if not paragraphs:
        raise UnreadableError(file.name, "a PDF file with no text, such as a scan", _RUN_OCR)
    _warn_of_lost_text(file, paragraphs, sorted(blank), count)
    return documents_of(file, paragraphs, fields)


def _read_pages(document: Any, file: InputFile) -> tuple[list[Page], list[int]]:
    """Return the text of the pages, and the indices of the pages that have a form's fields."""
    pages: list[Page] = []
    with_forms = []
    size = 0
    for number, page in enumerate(document, 1):
        with closing(page):
            found = read_page(page, number)
            if has_form_fields(page):
                with_forms.append(number - 1)
        file.check_size(size := size + sum(len(line.text) for x in found for line in x.lines))
        pages += found
    return pages, with_forms


def _read_fields(document: Any) -> dict[str, str]:
    """Return the title, author and date."""
    date = re.match(r"(?:D:)?(\d{4})(\d\d)(\d\d)", _read_metadata(document, "CreationDate"))
    fields = {key.lower(): _read_metadata(document, key) for key in ("Title", "Author")}
    return fields | {"date": "-".join(date.groups()) if date else ""}


def _read_metadata(document: Any, key: str) -> str:
    """Return one value, or the empty string if it is missing or is not valid Unicode."""
    try:
        return str(document.get_metadata_value(key))
    except UnicodeDecodeError:
        return ""


def _explain_failure(file: InputFile, stream: IO[bytes], error: Any) -> UnreadableError:
    """Return the error for a file that PDFium refuses, which need not be a damaged one."""
    # pypdfium2 refuses a file with no pages too, and gives it the error of some earlier file.
    stream.seek(0)
    data = stream.read(_LARGEST_WITHOUT_PAGES) if error.err_code is not None else b""
    if data and (opened := pypdfium2.raw.FPDF_LoadMemDocument64(data, len(data), None)):
        pypdfium2.raw.FPDF_CloseDocument(opened)
        return UnreadableError(file.name, "a PDF file with no pages", "export it again")
    if error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY):
        return file.encrypted("PDF file")
    return file.damaged("PDF file", error)


def _warn_of_lost_text(
    file: InputFile, paragraphs: list[str], blank: list[int], count: int
) -> None:
    """Warn of the `blank` pages, and of fonts that do not say which characters they draw."""
    if blank:
        named = ", ".join(map(str, blank[:_MAX_PAGES_NAMED]))
        named += " and others" if len(blank) > _MAX_PAGES_NAMED else ""
        which = f"have no text (pages {named})" if blank[1:] else f"has no text (page {named})"
        warn(f"{file.name}: {len(blank)} of its {count} pages {which}; if scanned, {_RUN_OCR}")
    text = "".join(paragraphs)
    if (share := len(_NO_KNOWN_CHARACTER.findall(text)) / len(text)) > 0.05:
        warn(
            f"{file.name}: its fonts give no Unicode character for {share:.0%} of its text, "
            f"so its words may be wrong; {_RUN_OCR}"
        )
