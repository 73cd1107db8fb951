"""Lays out the charts that templates draw. Places are in per cent, so a chart fits any width."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from tallygram.reading.fields._values import as_date, as_number, first_day, value_text
from tallygram.tables._table import Table

# As many as the style sheet has colours and sizes.
MOST_SERIES, _SIZES = 6, 9
_MOST_LABELS = 7


class CloudWord(NamedTuple):
    """A word, with its size from 0 up."""

    word: str
    count: int  # type: ignore[assignment]
    size: int


def cloud(counts: Mapping[str, int]) -> list[CloudWord]:
    """Words by falling count, rearranged so that the largest are in the middle."""
    low, high = (math.log(f(counts.values(), default=1)) for f in (min, max))
    words = [
        CloudWord(word, count, round((_SIZES - 1) * (math.log(count) - low) / (high - low or 1)))
        for word, count in counts.items()
    ]
    return words[1::2][::-1] + words[::2]


class LineChart(NamedTuple):
    """Each word's points as x, y and row; and the places and labels along each axis."""

    series: dict[str, list[tuple[float, float, Any]]]
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]


def line_chart(table: Table) -> LineChart | None:
    """For a table of `trends` whose groups are numbers or dates; None if they are under three."""
    rows = [row for row in table if row.group is not None]
    along = {row.group: _as_place(value_text(row.group)) for row in rows}
    if len(set(along.values())) < 3:
        return None
    low, high = min(along.values()), max(along.values())
    xs = {group: round(100 * (at - low) / (high - low), 2) for group, at in along.items()}
    most = max(row.per_million for row in rows) or 1
    step = _round_step(most / 5)
    steps = math.ceil(most / step)
    series: dict[str, list[tuple[float, float, Any]]] = {}
    for row in rows:
        y = round(100 - 100 * row.per_million / (steps * step), 2)
        series.setdefault(row.word, []).append((xs[row.group], y, row))
    across: list[tuple[float, str]] = []
    for group, x in xs.items():
        label = value_text(group)
        least_gap = max(100 / _MOST_LABELS if len(xs) > 12 else 0, 3 * len(label))
        if not across or x - across[-1][0] >= least_gap:
            across.append((x, label))
    up = [(100 - 100 * n / steps, f"{n * step:,.10g}") for n in range(steps + 1)]
    return LineChart(series, across, up)


def _as_place(text: str) -> float:
    """A number; or a date, in years."""
    if (number := as_number(text)) is not None:
        return float(number)
    day = first_day(as_date(text) or (1,))
    return day.year + (day.month - 1) / 12 + (day.day - 1) / 372


def _round_step(least: float) -> float:
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * each for each in (1, 2, 5, 10) if unit * each >= least)
