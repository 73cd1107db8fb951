"""The views of one word or phrase: its concordance, collocates and sketch."""

import unicodedata
from typing import Any

import numpy as np

from tallygram.explorer._view import (
    BY,
    POS,
    Control,
    View,
    ViewRequest,
    get_counting_options,
    make_choice,
)
from tallygram.search.cql._parse import parse_cql
from tallygram.search.kwic._concordance import Concordance, concordance
from tallygram.search.kwic._word_sketch import word_sketch
from tallygram.stats._association import MEASURES
from tallygram.stats._collocations import collocates
from tallygram.tables._table import Table

_WIDTH, _BINS = 70, 160
_SORTS = {"text": "place in the text", "match": "the match"}
_SORTS |= {"right": "words to the right", "left": "words to the left"}
_SORTS |= {
    f"{side[0]}{n}": f"{side.lower()} word {n}" for side in ("Right", "Left") for n in (2, 3)
}


class ConcordanceView(View):
    """The view of `concordance`, with a plot of where the matches fall in the corpus."""

    path, title = "concordance", "Concordance"
    about = "Each use of a word or phrase in its context. A line opens its document."
    example = "cold *"

    def controls(self, given: ViewRequest) -> list[Control]:
        return [
            Control("q", "Word, phrase or query", "text"),
            make_choice(
                "mode", "As", {"words": "words and wildcards", "cql": "a corpus query (CQL)"}
            ),
            make_choice("sort", "Sort by", _SORTS),
            make_choice("sample", "Show", {"": "all lines", "100": "100 at random"}),
            Control("case", "Match case", "check"),
        ]

    def _options(self, request: ViewRequest) -> dict[str, Any]:
        """Return the keyword arguments for `concordance` that the form sets."""
        return {
            "cql": request["mode"] == "cql",
            "keep_case": bool(request["case"]),
            "sort": request["sort"],
            "sample": request.number("sample") if request["sample"] else None,
            "width": _WIDTH,
        }

    def rows(self, request: ViewRequest, top: int | None) -> Table:
        attributes = parse_cql(request["q"]).attributes if request["mode"] == "cql" else ()
        return concordance(
            request.texts(*attributes), request["q"], top=top, **self._options(request)
        )

    def command(self, request: ViewRequest) -> str:
        return request.command("concordance", request["q"], **self._options(request), format="csv")

    def details(self, request: ViewRequest, table: Table) -> dict[str, Any]:
        """Return the number of matches, the positions of those shown, and the dispersion plot."""
        assert isinstance(table, Concordance)
        found, shown = table._token_matches()
        document_numbers = found.document_numbers(shown)
        firsts, size = found.text.token_offsets[document_numbers], found.text.n_tokens
        columns = document_numbers, found.starts[shown] - firsts, found.stops[shown] - firsts
        bins = np.bincount(found.starts * _BINS // size, minlength=_BINS)
        # The edges between documents are drawn only if they are few.
        starts = found.text.token_offsets[1:-1] if len(found.text.documents) <= 60 else ()
        return {
            "matches": table.total,
            "total": min(table.total, self._options(request)["sample"] or table.total),
            "places": np.stack(columns, 1).tolist(),
            "bins": (bins / max(bins.max(), 1)).tolist(),
            "edges": [int(start) / size for start in starts],
            "is_right_to_left": any(
                unicodedata.bidirectional(match[:1] or " ") in ("R", "AL")
                for match in table[:5]["match"]
            ),
        }


class CollocatesView(View):
    """The view of `collocates`."""

    path, title = "collocates", "Collocates"
    about = "The words that stand near a word more often than chance would have it."
    example = "fog"

    def controls(self, given: ViewRequest) -> list[Control]:
        return [
            Control("q", "Word or phrase", "text"),
            Control("left", "Left", "number", "4"),
            Control("right", "Right", "number", "4"),
            make_choice("measure", "Measure", list(MEASURES))._replace(default="log-likelihood"),
            BY,
            POS,
            Control("min", "Least count", "number", "3"),
            Control("all", "Show stop words", "check"),
        ]

    def _options(self, request: ViewRequest) -> dict[str, Any]:
        """Return the keyword arguments for `collocates` that the form sets."""
        window = {side: request.number(side) for side in ("left", "right")}
        ranking = {"measure": request["measure"], "min_count": request.number("min")}
        return window | ranking | get_counting_options(request)[1]

    def rows(self, request: ViewRequest, top: int | None) -> Table:
        texts, stops = (
            request.texts(*get_counting_options(request)[0]),
            () if request["all"] else None,
        )
        return collocates(texts, request["q"], top=top, stop_words=stops, **self._options(request))

    def command(self, request: ViewRequest) -> str:
        options = self._options(request) | {"stop_words": "none" if request["all"] else None}
        return request.command("collocations", word=request["q"], **options, format="csv")


class SketchView(View):
    """The view of `word_sketch`."""

    path, title = "sketch", "Word sketch"
    about = "A word's modifiers, objects, subjects and prepositions, ranked by logDice."
    example = "light"
    page_size = 10_000

    def controls(self, given: ViewRequest) -> list[Control]:
        return [
            Control("q", "Lemma", "text"),
            POS._replace(choices={**POS.choices, "": "its commonest"}),
            Control("top", "Words in each", "number", "8"),
            Control("min", "Least count", "number", "3"),
        ]

    def _options(self, request: ViewRequest) -> dict[str, Any]:
        """Return the keyword arguments for `word_sketch` that the form sets."""
        sizes = {"top": request.number("top"), "min_count": request.number("min")}
        return {"pos": request["pos"] or None, **sizes}

    def rows(self, request: ViewRequest, top: int | None) -> Table:
        return word_sketch(request.texts("lemma", "upos"), request["q"], **self._options(request))

    def command(self, request: ViewRequest) -> str:
        return request.command("sketch", request["q"], **self._options(request), format="csv")

    def details(self, request: ViewRequest, table: Table) -> dict[str, Any]:
        relations: dict[str, list[Any]] = {}
        for row in table:
            relations.setdefault(row.relation.replace("~", request["q"]), []).append(row)
        return {"relations": relations}
