"""Reads documents that are in memory: strings, lists of tokens, records and data frames."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from tallygram.errors import InputError
from tallygram.reading.core._blocks import (
    Block,
    Document,
    DocumentId,
    block_of_strings,
    pack_blocks,
)
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.core._source import Source
from tallygram.reading.core._token_lists import token_blocks, token_line
from tallygram.reading.io import _bytes


class Frame(Protocol):
    """A table in memory: a DataFrame of pandas or Polars, an Arrow table, or a `Table`."""

    @property
    def columns(self) -> Any: ...


@dataclass(frozen=True)
class InMemory(Source):
    """A source of strings, `Document`s, records or lists of tokens that are in memory.

    Attributes:
        field: the key under which a record has its text.
        first: the id of the first item. An item with no id of its own gets this plus its position.
        as_tokens: whether the items are lists of tokens, or documents that came as tokens.
    """

    items: Iterable[Any]
    field: str = "text"
    first: int = 0
    as_tokens: bool = False

    @property
    def tokenized(self) -> bool:
        return self.as_tokens

    def __iter__(self) -> Iterator[Document]:
        return self._documents(self.items, self.first)

    def blocks(self) -> Iterator[Block]:
        first = self.first
        for batch in _batch_items(self.items):
            kinds = set(map(type, batch))
            if kinds == {str}:
                yield block_of_strings(batch, first)
            elif kinds == {list}:
                yield from token_blocks(batch, first)
            else:
                yield from pack_blocks(self._documents(batch, first))
            first += len(batch)

    def _documents(self, items: Iterable[Any], first: int) -> Iterator[Document]:
        return (document_of(item, place, self.field) for place, item in enumerate(items, first))


def _batch_items(items: Iterable[Any]) -> Iterator[list[Any]]:
    """Yield the items in lists that each hold about one block of text."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += 64 + (len(item) if type(item) is str else _estimate_size(item))
        if size >= _bytes.CHUNK:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _estimate_size(item: Any) -> int:
    """Estimate the bytes of text in an item that is not a string."""
    if type(item) is list:
        return 6 * len(item)
    return len(item.text) if isinstance(item, Document) else 256


def document_of(item: Any, place: DocumentId, field: str = "text") -> Document:
    """Convert one item to a `Document`. Its id is `place`, unless the item has its own."""
    if isinstance(item, Document):
        return item
    if isinstance(item, str):
        return Document(place, str(item))
    if is_record(item):
        return _document_from_record(
            item if isinstance(item, Mapping) else item._asdict(), place, field
        )
    if is_missing(item):
        return Document(place, "")
    if is_token_list(item):
        return Document(place, token_line(item), _tokenized=True)
    remedy = "decode it first" if isinstance(item, bytes) else "convert it with str(), or drop it"
    if hasattr(item, "n_sentences"):
        remedy = "make one Corpus of all the texts"
    if isinstance(item, os.PathLike):
        remedy = "give paths in a list of their own, or to tg.Documents"
    raise TypeError(f"the text at {place!r} is of the type {type(item).__name__}; {remedy}")


def is_record(item: object) -> bool:
    """Return whether an item is a mapping, or a named tuple such as a table's row."""
    return isinstance(item, Mapping) or hasattr(item, "_asdict")


def is_token_list(item: object) -> bool:
    """Return whether an item can be a list of tokens: any iterable except a string or record."""
    return isinstance(item, Iterable) and not isinstance(item, str | bytes) and not is_record(item)


def is_missing(value: object) -> bool:
    """Return whether a value is None or NaN, or pandas' NA or NaT."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _document_from_record(record: Mapping[Any, Any], place: DocumentId, field: str) -> Document:
    """Convert a dict to a `Document`, finding its text, id and labels as in JSON Lines."""
    from tallygram.reading.records._jsonl import field_in, id_and_label_keys, labels_of

    fields = {str(key): _to_python_value(value) for key, value in record.items()}
    if fields.keys() == {"text", "start", "end", "kind", "sentence"}:
        raise TypeError("these are Tokens, not texts; give their words, as [[t.text for t in ...]]")
    text = field_in(fields, field)
    if text is NO_FIELD:
        raise InputError(
            f"the record at {place!r} has no field {field!r}; choose one of "
            f"{', '.join(fields)[:200]} with tg.Documents(records, field=...)"
        )
    if isinstance(text, dict):
        raise InputError(f"the field {field!r} of the record at {place!r} is not a text")
    id_key, labels_key = id_and_label_keys(tuple(fields))
    # A record with a null id is named "row N", since a bare N could be another record's id.
    name = fields.get(id_key, place)
    name = f"row {place}" if name is None else id_of(name)
    labels = labels_of(_restore_integer(fields.get(labels_key)))
    return replace(document_of(text, place), id=name, labels=labels, fields=fields)


def _to_python_value(value: Any) -> Any:
    """Convert a table's cell to built-in Python types, with None for a missing value."""
    if is_missing(value):
        return None
    if isinstance(value, set | frozenset | tuple):
        return list(value) if isinstance(value, tuple) else sorted(value, key=str)
    is_number = isinstance(value, np.number | np.bool_ | np.ndarray)
    return value.tolist() if is_number else value


def id_of(key: object) -> DocumentId:
    """Convert a dict key or a pandas index entry to a document id: an int or a string."""
    key = _restore_integer(key)
    return int(key) if isinstance(key, Integral) else str(key)


def _restore_integer(value: object) -> object:
    """Return a float that is a whole number as an int, and any other value unchanged.

    One missing value makes pandas store a whole column of integers as floats.
    """
    return int(value) if isinstance(value, float) and value.is_integer() else value


def keyed_documents(pairs: Iterable[tuple[Any, Any]], field: str) -> Iterator[Document]:
    """Yield a document for each (key, item) pair of a dict or Series, with the key as its id."""
    for key, item in pairs:
        document = document_of(item, name := id_of(key), field)
        yield document if document.id == name else replace(document, id=name)


def frame_documents(frame: Any, field: str | None) -> Iterator[Document]:
    """Yield a document for each row of a data frame.

    The id comes from the `id` column, or else from a pandas index, or else is the row's number.
    """
    names = [str(name) for name in getattr(frame, "column_names", frame.columns)]
    if len(set(names)) < len(names):
        raise InputError("two columns of the table have one name; rename one of them")
    chosen = _find_text_column(names, field)
    places: Iterable[DocumentId] = itertools.count()
    if hasattr(frame, "itertuples"):
        places, rows = map(id_of, frame.index), frame.itertuples(index=False, name=None)
    elif hasattr(frame, "to_pylist"):
        rows = (row.values() for row in frame.to_pylist())
    else:
        rows = frame.iter_rows() if hasattr(frame, "iter_rows") else frame
    for place, row in zip(places, rows, strict=False):
        yield _document_from_record(dict(zip(names, row, strict=True)), place, chosen)


def _find_text_column(names: Sequence[str], field: str | None) -> str:
    """Return the name of the text column: `field`, or by default `text` or the only column."""
    from tallygram.reading.records._jsonl import field_in

    if field is None and len(names) == 1:
        return names[0]
    column = field_in(dict(zip(names, names, strict=True)), field or "text")
    if column is NO_FIELD:
        raise InputError(
            f"the table has no column {field or 'text'!r}; choose one of {', '.join(names)[:200]}, "
            "as table[NAME], or with tg.Documents(table, field=NAME) to keep the other columns"
        )
    return str(column)


def is_one_shot(source: Source) -> bool:
    """Return whether the source wraps an iterator, so that it can be read only once."""
    return isinstance(source, InMemory) and isinstance(source.items, Iterator)


def number_documents_from(source: Source, first: int) -> Source:
    """Return the source with its automatic document ids counting from `first`."""
    return replace(source, first=first) if isinstance(source, InMemory) else source
