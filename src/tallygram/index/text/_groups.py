"""Groups documents by the value of a field, and runs an analysis on each group."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, group_indices_by_value, to_smallest_uint
from tallygram.errors import warn
from tallygram.index.text._field_values import field_names
from tallygram.index.text._selection import Selection
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.core._source import make_no_text_error
from tallygram.reading.fields._values import make_unknown_field_error, sort_key, value_text
from tallygram.tables._table import Table, concatenate


class DocumentGroup(NamedTuple):
    """A field's value and the numbers of its documents. None stands for a missing value."""

    value: Any
    documents: I64


def group_by_field(selection: Selection, field: str, quietly: bool = False) -> list[DocumentGroup]:
    """Return the selected documents grouped by a field, in the sort order of its values.

    A document whose value is a list is in the group of each item. Unless `quietly` is set, it is an
    error if no document has the field, and a warning if some lack it.
    """
    text = selection.text
    if not text.n_tokens:
        raise make_no_text_error(text.name)
    places, values = text.column(field)
    numbers = selection.chosen_numbers()
    # This maps each value's text to the value to show and to arrays of its documents' numbers.
    members: dict[str, tuple[Any, list[I64]]] = {}
    # NumPy sorts narrow integer types in linear time.
    for rows in group_indices_by_value(to_smallest_uint(places[numbers])):
        same_value = numbers[rows]
        value = values[places[same_value[0]]]
        if value is NO_FIELD:
            value = None
        items = (value or [None]) if isinstance(value, list) else [value]
        for key, item in {value_text(item): item for item in items}.items():
            shown = item if isinstance(item, int | float) else key
            shown = int(shown) if isinstance(shown, float) and shown.is_integer() else shown
            members.setdefault(key, (shown if key else None, []))[1].append(same_value)
    if set(members) == {""} and not quietly:
        raise make_unknown_field_error(field, field_names(text.documents)[:50])
    if "" in members and not quietly:
        n_missing = sum(map(len, members[""][1]))
        warn(f"{n_missing:,} document(s) have no {field}, and are a group with no name")
    ordered = (members[key] for key in sorted(members, key=sort_key))
    return [DocumentGroup(value, np.sort(np.concatenate(parts))) for value, parts in ordered]


def analyse_by_group(
    selection: Selection,
    field: str,
    analyse: Callable[[Selection], Table],
    sizes: I64 | None = None,
) -> Table:
    """Run `analyse` on each group, and return the joined tables with a first column `group`.

    `sizes` has the size of each document, by default in tokens. A group of size 0 has no rows.
    """
    if sizes is None:
        sizes = np.diff(selection.text.token_offsets)
    groups = [group for group in group_by_field(selection, field) if sizes[group.documents].any()]
    if not groups:
        raise make_no_text_error(selection.name)
    return concatenate_groups(
        (value, analyse(replace(selection, numbers=numbers))) for value, numbers in groups
    )


def concatenate_groups(tables: Iterable[tuple[Any, Table]]) -> Table:
    """Concatenate (group value, table) pairs into one table with a first column `group`.

    The tables' notes are joined. An empty result takes the hint of the first table.
    """
    pairs = list(tables)
    parts = [Table(group=[value] * len(each), **each._columns) for value, each in pairs]
    table = concatenate(parts, parts[0].columns)
    table.hint = None if table else pairs[0][1].hint
    notes = [f"{value_text(value) or '(none)'}: {each.note}" for value, each in pairs if each.note]
    table.note = "\n".join(notes) or None
    return table
