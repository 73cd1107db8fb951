"""Reads one field of all the documents of an index, decoding each distinct value once."""

from collections.abc import Iterator

import numpy as np

from tallygram.basics._arrays import I64, group_indices_by_value
from tallygram.index.text._records import DocumentRecords, Shape, document_from
from tallygram.index.text._segments import Segment, StoredDocuments
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.fields._values import FieldColumn, value_of
from tallygram.reading.records._jsonl import field_in


def field_names(documents: StoredDocuments) -> list[str]:
    """Return the names of the fields that any document has."""
    return list(dict.fromkeys(key for shape in documents.shapes() for key in shape.keys))


def read_field_column(documents: StoredDocuments, name: str) -> FieldColumn:
    """Return the value of a field for every document, as `value_of` would give it."""
    column = FieldColumn(np.empty(len(documents), np.int64), [])
    with documents.guard_reading():
        for segment in documents.segments:
            for shape, numbers in _group_by_shape(segment.records):
                places, values = _read_field(documents, segment, shape, numbers, name)
                column.places[numbers + segment.first_document] = places + len(column.values)
                column.values.extend(values)
    return column


def _group_by_shape(records: DocumentRecords) -> Iterator[tuple[Shape | None, I64]]:
    """Yield each shape in a segment, with the numbers of the documents that have it."""
    for numbers in group_indices_by_value(records.shape_ids):
        yield records.shapes[records.shape_ids[numbers[0]]], numbers


def _read_field(
    documents: StoredDocuments, segment: Segment, shape: Shape | None, numbers: I64, name: str
) -> FieldColumn:
    """Return a field's values for the documents `numbers` of a segment, which share a shape.

    A stored field, or the id, is read directly. Any other field, such as `date:year` or `folder`,
    is derived: the documents are grouped by everything that the field may depend on, and its value
    is computed for one document of each group.
    """
    keys, stored = (shape.keys, shape.stored_keys) if shape else ((), [])
    index_numbers = numbers + segment.first_document
    key = field_in({each: each for each in keys}, name)
    if key in stored:
        cells, places = np.unique(
            segment.records.cells(numbers, 1 + stored.index(key)), return_inverse=True
        )
        return FieldColumn(places, segment.records.values(cells))
    if (key is NO_FIELD and name == "id") or (shape and key == shape.id_key):
        return FieldColumn(np.arange(len(numbers)), documents.ids.of(index_numbers.tolist()))

    folded = name.casefold()
    related_keys = [each for each in keys if folded.startswith(each.strip().casefold())]
    depends_on = [
        segment.records.cells(numbers, 1 + stored.index(each))
        for each in related_keys
        if each in stored
    ]
    if len(depends_on) < len(related_keys) or name.partition(":")[0] == "id":
        depends_on = [numbers]
    if shape and name.startswith("label"):
        depends_on.append(segment.records.cells(numbers, 0))
    if name.startswith(("file", "folder")):
        depends_on.append(documents.ids.starts.searchsorted(index_numbers, "right"))
    firsts, places = np.zeros(1, np.int64), np.zeros(len(numbers), np.int64)
    for column in depends_on:
        pairs = places << 32 | column.astype(np.int64)
        _, firsts, places = np.unique(pairs, return_index=True, return_inverse=True)
    wants_text = shape is not None and shape.text_key in related_keys
    representatives = zip(
        numbers[firsts].tolist(), documents.ids.of(index_numbers[firsts].tolist()), strict=True
    )
    examples = (
        documents.document(number + segment.first_document)
        if wants_text
        else document_from(document_id, "", *segment.records.row(number))
        for number, document_id in representatives
    )
    return FieldColumn(places, [value_of(example, name) for example in examples])
