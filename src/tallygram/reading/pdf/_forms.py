"""Reads what was typed into a PDF file's form, which is stored apart from the pages' text."""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import pypdfium2

_pdfium = pypdfium2.raw

_NOT_SHOWN = _pdfium.FPDF_ANNOT_FLAG_HIDDEN | _pdfium.FPDF_ANNOT_FLAG_NOVIEW
_CHOICE_FIELDS = (_pdfium.FPDF_FORMFIELD_COMBOBOX, _pdfium.FPDF_FORMFIELD_LISTBOX)
# The PDF standard gives this flag to a text field that shows asterisks in place of its value.
_PASSWORD = 1 << 13
_BLANK_LINE = re.compile(r"\n\s*\n")


def has_form_fields(page: Any) -> bool:
    """Return whether one of PDFium's pages has a field of a form."""
    return any(True for _ in _visible_widgets(page))


def read_form_values(document: Any, page_indices: list[int]) -> list[str]:
    """Return the paragraphs in the fields of these pages. A field shown twice is read once."""
    if not page_indices:
        return []
    # With no callbacks in these settings, PDFium runs none of the form's scripts.
    settings = _pdfium.FPDF_FORMFILLINFO(version=2)
    form = _pdfium.FPDFDOC_InitFormFillEnvironment(document, settings)
    values: dict[tuple[str, str], str] = {}
    try:
        for index in page_indices:
            with closing(document[index]) as page:
                # This also finds the fields that the file's list of fields leaves out.
                _pdfium.FORM_OnAfterLoadPage(page, form)
                for widget in _visible_widgets(page):
                    name = _read_string(_pdfium.FPDFAnnot_GetFormFieldName, form, widget)
                    value = _read_value(form, widget)
                    values[name, value] = "\n".join(value.splitlines())
                _pdfium.FORM_OnBeforeClosePage(page, form)
    finally:
        _pdfium.FPDFDOC_ExitFormFillEnvironment(form)
    paragraphs = (part.strip() for value in values.values() for part in _BLANK_LINE.split(value))
    return list(filter(None, paragraphs))


def _visible_widgets(page: Any) -> Iterator[Any]:
    """Yield the annotations that show a form's fields. Each is valid until the next is taken."""
    for index in range(_pdfium.FPDFPage_GetAnnotCount(page)):
        annotation = _pdfium.FPDFPage_GetAnnot(page, index)
        try:
            is_widget = _pdfium.FPDFAnnot_GetSubtype(annotation) == _pdfium.FPDF_ANNOT_WIDGET
            if is_widget and not _pdfium.FPDFAnnot_GetFlags(annotation) & _NOT_SHOWN:
                yield annotation
        finally:
            _pdfium.FPDFPage_CloseAnnot(annotation)


def _read_value(form: Any, widget: Any) -> str:
    """Return the text of a text field, or the chosen items of a list. Buttons give no text."""
    kind = _pdfium.FPDFAnnot_GetFormFieldType(form, widget)
    if kind in _CHOICE_FIELDS:
        # The value of a choice may be a code, which the form shows by its label.
        labels = [
            _read_string(_pdfium.FPDFAnnot_GetOptionLabel, form, widget, index)
            for index in range(_pdfium.FPDFAnnot_GetOptionCount(form, widget))
            if _pdfium.FPDFAnnot_IsOptionSelected(form, widget, index)
        ]
        if labels:
            return "\n\n".join(labels)
    elif (
        kind != _pdfium.FPDF_FORMFIELD_TEXTFIELD
        or _pdfium.FPDFAnnot_GetFormFieldFlags(form, widget) & _PASSWORD
    ):
        return ""
    return _read_string(_pdfium.FPDFAnnot_GetFormFieldValue, form, widget)


def _read_string(function: Callable[..., int], *arguments: Any) -> str:
    """Call a function of PDFium that fills a buffer with UTF-16, and return the text."""
    size = function(*arguments, None, 0)
    buffer = (ctypes.c_ushort * (size // 2))()
    function(*arguments, buffer, size)
    return bytes(buffer).decode("utf-16-le", "replace").replace("\0", "")
