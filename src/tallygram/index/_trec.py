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
    """Yield the lines of a TREC run, as one string for each query id.

    Each query lists its `top` distinct document ids, each with its best score. `queries` are pairs
    of an id and a text, and `options` are those of `Index.search`.
    """
    texts: dict[str, dict[str, None]] = {}
    for name, text in queries:
        texts.setdefault(_to_trec_id(name), {})[text] = None
    if shared := [name for name, query_texts in texts.items() if len(query_texts) > 1]:
        warn(
            f"different queries have the id {shared[0]!r} ({len(shared):,} such ids in all), so "
            "their hits are merged by score; give each query an id of its own"
        )
    ids: dict[str, set[str]] = {}
    for name, query_texts in texts.items():
        hits = [hit for text in query_texts for hit in _fetch_hits(index, text, top, options)]
        best: dict[str, float] = {}
        for run_id, score, document in sorted(hits, key=itemgetter(1), reverse=True):
            best.setdefault(run_id, score)
            if run_id != document or "_" in run_id:
                ids.setdefault(run_id, set()).add(document)
        yield "".join(
            f"{name} Q0 {run_id} {rank} {score:.9g} tallygram\n"
            for rank, (run_id, score) in enumerate(list(best.items())[:top], 1)
        )
    if colliding := next((sorted(each) for each in ids.values() if len(each) > 1), None):
        warn(
            f"the ids {colliding[0]!r} and {colliding[1]!r} are one in a TREC run, which has no "
            "spaces in ids, so only the better hit is listed; rename one of them"
        )


def _fetch_hits(
    index: "tg.Index", query: str, top: int, options: dict[str, Any]
) -> list[tuple[str, float, str]]:
    """Return a query's best hits as (id in the run, score, original id).

    Documents may share an id, so more hits are fetched until there are `top` distinct ids or the
    hits run out.
    """
    limit = top
    while True:
        hits = index.search(query, limit, **options)
        run_ids = list(map(_to_trec_id, hits["id"]))
        if len(hits) < limit or len(set(run_ids)) >= top:
            return list(zip(run_ids, hits["score"], map(str, hits["id"]), strict=True))
        limit *= 4


def _to_trec_id(name: object) -> str:
    """Return an id as a TREC run writes it, with `_` for spaces and control characters."""
    return _SEPARATORS.sub("_", str(name).strip()) or "_"
