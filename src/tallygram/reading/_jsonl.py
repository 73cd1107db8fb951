"""JSON Lines: an object a line, with a text and perhaps an id and labels."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tallygram.errors import InputError
from tallygram.reading._blocks import Document
from tallygram.reading._files import PAUSE

_DECODER = json.JSONDecoder(strict=False)


def looks_like_jsonl(head: bytes, field: str) -> bool:
    """Whether the first line starts like a JSON object that has the text field."""
    line = head.lstrip().partition(b"\n")[0]
    return line.startswith((b'{"', b'{ "')) and f'"{field.split(".")[0]}"'.encode() in line


def read_jsonl(chunks: Iterable[bytes], name: str, field: str) -> Iterator[Document | None]:
    """The documents, and None at each pause in the input. Blank lines are passed over."""
    number = 0
    for chunk in chunks:
        if chunk == PAUSE:
            yield None
            continue
        for line in chunk.decode().removesuffix("\n").split("\n"):
            number += 1
            # Joining files with `cat` leaves their BOMs at the starts of lines.
            if (line := line.removeprefix("\ufeff")) and not line.isspace():
                yield _document(line, name, number, field)


def _document(line: str, name: str, number: int, field: str) -> Document:
    try:
        record = _DECODER.decode(line)
        if not isinstance(record, dict):
            raise ValueError("it is not an object")
    except (ValueError, RecursionError) as error:
        reason = str(error)
        if isinstance(error, json.JSONDecodeError):
            reason = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        remedy = "each line must be one whole JSON object, so mend or remove this one"
        if line.lstrip().startswith("["):
            remedy = "write one object a line; jq -c '.[]' does that to a JSON array"
        raise InputError(f"{name}, line {number}: broken JSON ({reason}); {remedy}") from error
    try:
        text = _find(record, field)
    except KeyError:
        raise InputError(
            f"{name}, line {number}: there is no field {field!r}; "
            f"choose one of {', '.join(list(record)[:20]) or 'another line'} with --field"
        ) from None
    if text is not None and not isinstance(text, str):
        raise InputError(
            f"{name}, line {number}: the field {field!r} is not a string; "
            "choose the one that holds the text with --field"
        )
    key: Any = record.get("id")
    if type(key) not in (str, int):
        key = f"{name}:{number}" if key is None else json.dumps(key)
    labels = record.get("labels", record.get("label"))
    labels = labels if isinstance(labels, list) else [] if labels is None else [labels]
    return Document(key, text or "", tuple(map(str, labels)), record, line)


def _find(record: Mapping[str, Any], field: str) -> Any:
    """The field's value: by its exact name, else in any case, else by a dotted path."""
    if field in record:
        return record[field]
    for key, value in record.items():
        if key.strip().casefold() == field.casefold():
            return value
    outer, _, inner = field.partition(".")
    if inner and isinstance(record.get(outer), dict):
        return _find(record[outer], inner)
    raise KeyError(field)
