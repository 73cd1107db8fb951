"""JSON that is not a line an object: an array, or indented objects."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from tallygram.basics._json import JSON_DECODER, next_value, to_json, value_spans
from tallygram.errors import InputError
from tallygram.reading._input_file import InputFile, Items
from tallygram.reading._jsonl import BadRecords, field_in, read_jsonl, record_document
from tallygram.reading._sniffing import NoFieldError

_STRING_OR_BREAK = re.compile(r'("(?:[^"\\]+|\\.)*+")|[\r\n]\s*', re.DOTALL)
_GAP = re.compile(r"[\s\ufeff]*")


def read_json(file: InputFile) -> Items:
    """The objects of an array, of an object's only array, or of JSON Lines."""
    chunk, field = next(filter(None, file.chunks), b""), file.options.fields[0]
    file = file._replace(chunks=chain([chunk], file.chunks))
    first = chunk.lstrip().partition(b"\n")[0].strip()
    if first != b"{" and not first.startswith(b"[") and not _wraps(first, field):
        yield from read_jsonl(file)
        return
    bad, fields = BadRecords(file, "item"), file.options.fields
    for number, (record, source) in enumerate(_records(file, field), 1):
        try:
            bad.check_bytes(source, number)
            if isinstance(record, str):
                record, source = {field: record}, f"{{{to_json(field)}: {source}}}"
            if not isinstance(record, dict):
                kind = NoFieldError if number == 1 else InputError
                raise kind(f"{file.name}: item {number} is no object or string; mend or remove it")
            document = record_document(
                record, file.name, number, fields, _on_one_line(source), unit="item"
            )
        except InputError as error:
            bad.skip(error)
        else:
            bad.read += 1
            yield document
    bad.report()


def _on_one_line(source: str) -> str:
    """JSON without its line breaks, and otherwise as it was written."""

    def mended(found: re.Match[str]) -> str:
        return found[0].replace("\r", "\\r").replace("\n", "\\n") if found[1] else " "

    return _STRING_OR_BREAK.sub(mended, source) if "\n" in source or "\r" in source else source


def _wraps(line: bytes, field: str) -> bool:
    """Whether a first line is an object that holds the records in an array, or opens one."""
    try:
        value = JSON_DECODER.decode(line.decode(errors="replace"))
    except (ValueError, RecursionError):
        return line.endswith(b"[")
    records = _records_in(value, field)
    return isinstance(value, dict) and records[0] is not value and field in records[0]


def json_values(file: InputFile, text: str) -> Iterator[tuple[Any, int, int]]:
    """Yield each top-level value of the file's text, with the places where it starts and stops."""
    at = 0
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        start = gap.end()
        try:
            value, at = JSON_DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file.name}, line {error.lineno}: broken JSON ({error.msg.removesuffix(' at')} "
                f"at column {error.colno}); mend it"
            ) from error
        except (ValueError, RecursionError) as error:
            raise file.damaged("JSON file", error) from error
        yield value, start, at


def _records(file: InputFile, field: str) -> Iterator[tuple[Any, str]]:
    """Each record, with its JSON as the file has it."""
    text = file.whole().decode(errors="surrogateescape")
    for value, first, at in json_values(file, text):
        start = first
        records = _records_in(value, field)
        if records and records[0] is value:
            yield value, text[start:at]
            continue
        if isinstance(value, dict):
            key = next(key for key, each in value.items() if each is records)
            start = value_spans(text, key, start)[-1][0]
        stop = start + 1
        for record in records:
            start = next_value(text, stop)
            stop = JSON_DECODER.raw_decode(text, start)[1]
            yield record, text[start:stop]


def _records_in(value: Any, field: str) -> list[Any]:
    if isinstance(value, dict):
        try:
            field_in(value, field)
        except KeyError:
            arrays = [v for v in value.values() if isinstance(v, list) and v and type(v[0]) is dict]
            return arrays[0] if len(arrays) == 1 else [value]
    return value if isinstance(value, list) else [value]
