"""The views of one word or phrase: its concordance, collocates and sketch."""

import unicodedata
from typing import Any

import numpy as np

from tallygram.explorer._view import BY, POS, Asking, Control, View, choice, counted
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


class Lines(View):
    path, title = "concordance", "Concordance"
    about = "Each use of a word or phrase in its context. A line opens its document."
    example = "cold *"

    def controls(self, given: Asking) -> list[Control]:
        return [
            Control("q", "Word, phrase or query", "text"),
            choice("mode", "As", {"words": "words and wildcards", "cql": "a corpus query (CQL)"}),
            choice("sort", "Sort by", _SORTS),
            choice("sample", "Show", {"": "all lines", "100": "100 at random"}),
            Control("case", "Match case", "check"),
        ]

    def _options(self, asking: Asking) -> dict[str, Any]:
        return {
            "cql": asking["mode"] == "cql",
            "keep_case": bool(asking["case"]),
            "sort": asking["sort"],
            "sample": asking.number("sample") if asking["sample"] else None,
            "width": _WIDTH,
        }

    def rows(self, asking: Asking, top: int | None) -> Table:
        attributes = parse_cql(asking["q"]).attributes if asking["mode"] == "cql" else ()
        return concordance(asking.texts(*attributes), asking["q"], top=top, **self._options(asking))

    def command(self, asking: Asking) -> str:
        return asking.command("concordance", asking["q"], **self._options(asking), format="csv")

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        assert isinstance(table, Concordance)
        found, shown = table._token_matches()
        owners = found.owners(shown)
        firsts, size = found.text.token_offsets[owners], found.text.n_tokens
        columns = owners, found.starts[shown] - firsts, found.stops[shown] - firsts
        bins = np.bincount(found.starts * _BINS // size, minlength=_BINS)
        # The edges between documents are drawn only if they are few.
        starts = found.text.token_offsets[1:-1] if len(found.text.documents) <= 60 else ()
        return {
            "matches": table.total,
            "total": min(table.total, self._options(asking)["sample"] or table.total),
            "places": np.stack(columns, 1).tolist(),
            "bins": (bins / max(bins.max(), 1)).tolist(),
            "edges": [int(start) / size for start in starts],
            "is_right_to_left": any(
                unicodedata.bidirectional(match[:1] or " ") in ("R", "AL")
                for match in table[:5]["match"]
            ),
        }


class Collocates(View):
    path, title = "collocates", "Collocates"
    about = "The words that stand near a word more often than chance would have it."
    example = "fog"

    def controls(self, given: Asking) -> list[Control]:
        return [
            Control("q", "Word or phrase", "text"),
            Control("left", "Left", "number", "4"),
            Control("right", "Right", "number", "4"),
            choice("measure", "Measure", list(MEASURES))._replace(default="log-likelihood"),
            BY,
            POS,
            Control("min", "Least count", "number", "3"),
            Control("all", "Show stop words", "check"),
        ]

    def _options(self, asking: Asking) -> dict[str, Any]:
        window = {side: asking.number(side) for side in ("left", "right")}
        ranking = {"measure": asking["measure"], "min_count": asking.number("min")}
        return window | ranking | counted(asking)[1]

    def rows(self, asking: Asking, top: int | None) -> Table:
        texts, stops = asking.texts(*counted(asking)[0]), () if asking["all"] else None
        return collocates(texts, asking["q"], top=top, stop_words=stops, **self._options(asking))

    def command(self, asking: Asking) -> str:
        options = self._options(asking) | {"stop_words": "none" if asking["all"] else None}
        return asking.command("collocations", word=asking["q"], **options, format="csv")


class Sketch(View):
    path, title = "sketch", "Word sketch"
    about = "A word's modifiers, objects, subjects and prepositions, ranked by logDice."
    example = "light"
    page_size = 10_000

    def controls(self, given: Asking) -> list[Control]:
        return [
            Control("q", "Lemma", "text"),
            POS._replace(choices={**POS.choices, "": "its commonest"}),
            Control("top", "Words in each", "number", "8"),
            Control("min", "Least count", "number", "3"),
        ]

    def _options(self, asking: Asking) -> dict[str, Any]:
        sizes = {"top": asking.number("top"), "min_count": asking.number("min")}
        return {"pos": asking["pos"] or None, **sizes}

    def rows(self, asking: Asking, top: int | None) -> Table:
        return word_sketch(asking.texts("lemma", "upos"), asking["q"], **self._options(asking))

    def command(self, asking: Asking) -> str:
        return asking.command("sketch", asking["q"], **self._options(asking), format="csv")

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        relations: dict[str, list[Any]] = {}
        for row in table:
            relations.setdefault(row.relation.replace("~", asking["q"]), []).append(row)
        return {"relations": relations}
