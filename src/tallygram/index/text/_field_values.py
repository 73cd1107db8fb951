"""One field of all the documents of an index, worked out once for each distinct value."""

from collections.abc import Iterator

import numpy as np

from tallygram.basics._arrays import I64, places_by_value
from tallygram.index.text._records import DocumentRecords, Shape, document_from
from tallygram.index.text._segments import Segment, StoredDocuments
from tallygram.reading.core._no_field import NO_FIELD
from tallygram.reading.fields._values import FieldColumn, value_of
from tallygram.reading.records._jsonl import field_in


def field_names(documents: StoredDocuments) -> list[str]:
    """The fields that any document has."""
    return list(dict.fromkeys(key for shape in documents.shapes() for key in shape.keys))


def field_column(documents: StoredDocuments, name: str) -> FieldColumn:
    """`value_of` for every document."""
    column = FieldColumn(np.empty(len(documents), np.int64), [])
    with documents.reading():
        for segment in documents.segments:
            for shape, numbers in _by_shape(segment.records):
                places, values = _column(documents, segment, shape, numbers, name)
                column.places[numbers + segment.first_document] = places + len(column.values)
                column.values.extend(values)
    return column


def _by_shape(records: DocumentRecords) -> Iterator[tuple[Shape | None, I64]]:
    for numbers in places_by_value(records.kinds):
        yield records.shapes[records.kinds[numbers[0]]], numbers


def _column(
    documents: StoredDocuments, segment: Segment, shape: Shape | None, numbers: I64, name: str
) -> FieldColumn:
    """The field of a segment's documents with these `numbers`, which all have this shape.

    A stored field, or the id, is read straight off. Any other, such as `date:year` or `folder`, is
    derived: the documents are grouped by all that it may depend on, and one of each group is asked.
    """
    keys, stored = (shape.keys, shape.stored_keys) if shape else ((), [])
    overall = numbers + segment.first_document
    key = field_in({each: each for each in keys}, name)
    if key in stored:
        cells, places = np.unique(
            segment.records.cells(numbers, 1 + stored.index(key)), return_inverse=True
        )
        return FieldColumn(places, segment.records.values(cells))
    if (key is NO_FIELD and name == "id") or (shape and key == shape.id_key):
        return FieldColumn(np.arange(len(numbers)), documents.ids.of(overall.tolist()))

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
        depends_on.append(documents.ids.starts.searchsorted(overall, "right"))
    firsts, places = np.zeros(1, np.int64), np.zeros(len(numbers), np.int64)
    for column in depends_on:
        pairs = places << 32 | column.astype(np.int64)
        _, firsts, places = np.unique(pairs, return_index=True, return_inverse=True)
    wants_text = shape is not None and shape.text_key in related_keys
    asked = zip(numbers[firsts].tolist(), documents.ids.of(overall[firsts].tolist()), strict=True)
    examples = (
        documents.document(number + segment.first_document)
        if wants_text
        else document_from(its_id, "", *segment.records.row(number))
        for number, its_id in asked
    )
    return FieldColumn(places, [value_of(example, name) for example in examples])
