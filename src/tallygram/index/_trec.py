"""Writes hits as a TREC run, in which a query may list a document's id only once."""

import re
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import tallygram as tg
from tallygram.errors import warn

_SEPARATORS = re.compile(r"[\s\x00-\x1f]+")


def trec_run(
    index: "tg.Index", queries: Iterable[tuple[object, str]], top: int, **options: Any
) -> Iterator[str]:
    """The lines of each query id in turn: its `top` document ids, each with its best score.

    `queries` are pairs of an id and a text, and `options` are those of `Index.search`.
    """
    texts: dict[str, dict[str, None]] = {}
    for name, text in queries:
        texts.setdefault(_column(name), {})[text] = None
    if shared := [name for name, its_texts in texts.items() if len(its_texts) > 1]:
        warn(
            f"different queries have the id {shared[0]!r} ({len(shared):,} such ids in all), so "
            "their hits are merged by score; give each query an id of its own"
        )
    ids: dict[str, set[str]] = {}
    for name, its_texts in texts.items():
        hits = [hit for text in its_texts for hit in _enough_hits(index, text, top, options)]
        best: dict[str, float] = {}
        for column, score, document in sorted(hits, key=itemgetter(1), reverse=True):
            best.setdefault(column, score)
            if column != document or "_" in column:
                ids.setdefault(column, set()).add(document)
        yield "".join(
            f"{name} Q0 {column} {rank} {score:.9g} tallygram\n"
            for rank, (column, score) in enumerate(list(best.items())[:top], 1)
        )
    if alike := next((sorted(each) for each in ids.values() if len(each) > 1), None):
        warn(
            f"the ids {alike[0]!r} and {alike[1]!r} are one in a TREC run, which has no spaces in "
            "ids, so only the better hit is listed; rename one of them"
        )


def _enough_hits(
    index: "tg.Index", query: str, top: int, options: dict[str, Any]
) -> list[tuple[str, float, str]]:
    """The best hits, as their id in the run, their score and their real id.

    Documents may share an id, so more are fetched until `top` ids differ or there are no more.
    """
    asked = top
    while True:
        hits = index.search(query, asked, **options)
        columns = list(map(_column, hits["id"]))
        if len(hits) < asked or len(set(columns)) >= top:
            return list(zip(columns, hits["score"], map(str, hits["id"]), strict=True))
        asked *= 4


def _column(name: object) -> str:
    """An id as a run has it: with `_` for spaces and control characters."""
    return _SEPARATORS.sub("_", str(name).strip()) or "_"
