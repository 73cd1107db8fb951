"""The fields of an `IndexedText`'s documents, as columns of a table."""

from collections.abc import Collection, Sequence
from typing import Any

from tallygram.index.text._field_values import field_names
from tallygram.index.text._indexed_text import IndexedText
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.fields._values import make_unknown_field_error


def field_columns(
    text: IndexedText, numbers: Sequence[int], names: Sequence[str], taken: Collection[str]
) -> dict[str, Sequence[Any]]:
    """Return a table column for each named field, with its values in the documents `numbers`.

    A field whose name is in `taken`, the table's other columns, is called `field_NAME`.
    """
    columns: dict[str, Sequence[Any]] = {}
    for name in names:
        places, values = text.column(name)
        if len(places) and all(value is None or value is NO_FIELD for value in values):
            raise make_unknown_field_error(name, field_names(text.documents)[:50])
        found = (values[place] for place in places[list(numbers)].tolist())
        columns[f"field_{name}" if name in taken else name] = [
            None if v is NO_FIELD else v for v in found
        ]
    return columns


def metadata_names(text: IndexedText) -> list[str]:
    """Return the names of the fields that have a value in any document.

    The list includes `label` if any document has one, and leaves out the text and the id.
    """
    shapes = text.documents.shapes()
    names = list(dict.fromkeys(key for shape in shapes for key in shape.stored_keys))
    if shapes and not {"label", "labels"} & set(map(str.casefold, names)):
        names.append("label")
    return [
        name
        for name in names
        if name != "id"
        and any(v is not None and v is not NO_FIELD for v in text.column(name).values)
    ]
