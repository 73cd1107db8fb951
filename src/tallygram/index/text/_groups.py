"""A corpus in groups, by the values of one of its documents' fields."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, narrowed, places_by_value
from tallygram.errors import warn
from tallygram.index.text._field_values import field_names
from tallygram.index.text._selection import Selection
from tallygram.reading.core._no_field import NO_FIELD
from tallygram.reading.core._source import no_text
from tallygram.reading.fields._values import no_such_field, sort_key, value_text
from tallygram.tables._table import Table, concatenate


class DocumentGroup(NamedTuple):
    """The numbers of the documents that have one value; or that have none, if `value` is None."""

    value: Any
    documents: I64


def groups_in(selection: Selection, field: str, quietly: bool = False) -> list[DocumentGroup]:
    """The groups in their order. A document with a list is in each item's group.

    Unless `quietly`, it is an error if no document has the field, and a warning if some lack it.
    """
    text = selection.text
    if not text.n_tokens:
        raise no_text(text.name)
    places, values = text.column(field)
    numbers = selection.chosen_numbers()
    # By the text of each value: the value to show, and the numbers of its documents, in parts.
    members: dict[str, tuple[Any, list[I64]]] = {}
    # Narrow numbers are sorted in linear time.
    for rows in places_by_value(narrowed(places[numbers])):
        alike = numbers[rows]
        value = values[places[alike[0]]]
        if value is NO_FIELD:
            value = None
        items = (value or [None]) if isinstance(value, list) else [value]
        for key, item in {value_text(item): item for item in items}.items():
            shown = item if isinstance(item, int | float) else key
            shown = int(shown) if isinstance(shown, float) and shown.is_integer() else shown
            members.setdefault(key, (shown if key else None, []))[1].append(alike)
    if set(members) == {""} and not quietly:
        raise no_such_field(field, field_names(text.documents)[:50])
    if "" in members and not quietly:
        nameless = sum(map(len, members[""][1]))
        warn(f"{nameless:,} document(s) have no {field}, and are a group with no name")
    ordered = (members[key] for key in sorted(members, key=sort_key))
    return [DocumentGroup(value, np.sort(np.concatenate(parts))) for value, parts in ordered]


def by_group(
    selection: Selection,
    field: str,
    analyse: Callable[[Selection], Table],
    sizes: I64 | None = None,
) -> Table:
    """Return the table of each group in turn, with a first column `group`.

    A group of size 0 has no rows. `sizes` has each document's, by default in tokens.
    """
    if sizes is None:
        sizes = np.diff(selection.text.token_offsets)
    groups = [group for group in groups_in(selection, field) if sizes[group.documents].any()]
    if not groups:
        raise no_text(selection.name)
    return with_groups(
        (value, analyse(replace(selection, numbers=numbers))) for value, numbers in groups
    )


def with_groups(tables: Iterable[tuple[Any, Table]]) -> Table:
    """Tables as one, with each one's value as `group`. If it is empty, it has the first's hint."""
    pairs = list(tables)
    parts = [Table(group=[value] * len(each), **each._columns) for value, each in pairs]
    table = concatenate(parts, parts[0].columns)
    table.hint = None if table else pairs[0][1].hint
    notes = [f"{value_text(value) or '(none)'}: {each.note}" for value, each in pairs if each.note]
    table.note = "\n".join(notes) or None
    return table
