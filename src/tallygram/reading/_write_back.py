"""Writes the documents that a filter keeps, in their original form."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from tallygram.basics._json import set_json_member, to_json
from tallygram.errors import InputError, OptionError, warn
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._blocks import (
    Document,
    is_tokenized,
)
from tallygram.reading.core._source import Source
from tallygram.reading.records._arrow import parquet_writer, row_line
from tallygram.reading.records._jsonl import join_strings
from tallygram.storage._atomic import FilePath, check_writable
from tallygram.storage._compression import inner_suffix, open_writer

LineWriter: TypeAlias = AbstractContextManager[Callable[[bytes], object]]


def is_parquet(output: FilePath) -> bool:
    """Return whether a file's name has the suffix `.parquet`."""
    return inner_suffix(output) == ".parquet"


def writer_for(output: FilePath, source: Source, field: str | None) -> LineWriter:
    """Return a context manager that gives a function to write lines in the output's format."""
    if inner_suffix(output) in (".conllu", ".vrt", ".vert") and field is None:
        return _open_annotated_writer(output)
    if inner_suffix(output) in (".csv", ".tsv", ".xlsx"):
        warn(f"{output}: a table's rows are written as JSON Lines; name it .jsonl or .parquet")
    if not is_parquet(output):
        return open_writer(output)
    check_writable(output)
    paths = (each.path for each in source.iter_paths()) if isinstance(source, FileSet) else ()
    return parquet_writer(output, field, max(paths, key=is_parquet, default=""))


@contextmanager
def _open_annotated_writer(output: FilePath) -> Iterator[Callable[[bytes], object]]:
    """Give a function that takes JSON lines and writes the annotated text that they hold."""

    def texts(lines: bytes) -> Iterator[str]:
        for line in lines.split(b"\n")[:-1]:
            if not line.endswith(b'"markup": true}'):
                raise OptionError(f"{output}: the input is no annotated corpus; name it .jsonl")
            yield json.loads(line)["text"]

    with open_writer(output) as write:
        yield lambda lines: write("".join(texts(lines)).encode())


def line_maker_for(
    source: Source, field: str | None, rows: bool
) -> tuple[Source, Callable[[Document, float], bytes]]:
    """Return the source to read, and a function from a document and its score to a line.

    The score is added as `field`, if that is given. With `rows`, the line is a `row_line`, which
    refers to a row of a Parquet file.
    """
    plain = False
    if isinstance(source, FileSet) and source.options.lines:
        source, plain = replace(source, markup="tokens"), field is None
    return source, partial(_format_row, field) if rows else partial(_format_line, plain, field)


def _format_row(field: str | None, document: Document, score: float) -> bytes:
    """Return the `row_line` for a document, after checking that `field` is not its text."""
    if field is not None:
        _refuse_text_field(document, document.fields, field)
    return row_line(document, score)


def _refuse_text_field(document: Document, record: Mapping[str, Any], field: str) -> None:
    """Raise OptionError if adding `field` to the record would overwrite the document's text."""
    if document.text and _is_text(_get_field_value(record, field), document.text):
        raise OptionError(f"{field!r} holds the text; give the new field another name")


def _format_line(plain: bool, field: str | None, document: Document, score: float) -> bytes:
    """Return a document's output line, with the score added as `field` if that is given.

    The line is the document's original JSON if it has any. Otherwise it is new JSON, or with
    `plain` the bare text.
    """
    record, running = document.fields, document._is_running_text
    if running:
        record = {"id": document.id, **record, "text": document._original_text}
        record |= {"markup": True} if record["text"] != document.text else {}
    line = document._json
    if not line:
        as_text = plain and running and not is_tokenized(document)
        line = document.text if as_text else to_json(dict(record))
    if field is not None:
        _refuse_text_field(document, record, field)
        try:
            line = set_json_member(line, field, score)
        except ValueError as error:
            raise InputError(
                f"document {document.id}: {error}, so it cannot hold {field!r}; use another name"
            ) from error
    return line.encode(errors="backslashreplace") + b"\n"


def _is_text(value: object, text: str) -> bool:
    """Return whether a field's value is the text, or a list or bytes that it was read from."""
    try:
        return join_strings(value, "") == text
    except InputError:
        return False


def _get_field_value(record: Any, field: str) -> Any:
    """Return the value at a field or path, which `set_json_member` would replace, or None."""
    if not isinstance(record, Mapping):
        return None
    outer, _, inner = field.partition(".")
    return (
        record.get(field)
        if field in record or not inner
        else _get_field_value(record.get(outer), inner)
    )
