"""The views of running text: ranked search, a document, and a sentence under a language model."""

import math
import re
import shlex
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from tallygram.basics._arrays import I64
from tallygram.errors import OptionError, TallygramError, check_range
from tallygram.explorer._commands import command_line
from tallygram.explorer._explored_texts import Subject
from tallygram.explorer._view import Asking, Control, View, choice, equal_to
from tallygram.index.text._indexed_text import IndexedText
from tallygram.index.text._selection import Selection
from tallygram.lm._model import LanguageModel
from tallygram.lm.smoothing._registry import SMOOTHERS
from tallygram.reading.core._blocks import Document
from tallygram.stats._document_lists import list_documents
from tallygram.tables._table import Table

_MOST_HITS, _MOST_IDS = 1000, 100_000
# Unicode keeps these two for a program's own use, so no text should have them.
_MARKS = "\ufdd0", "\ufdd1"
_TOKENS_A_PAGE, _CONTEXT = 1500, 150
_LONGEST_SENTENCE, _LIKELIER = 2000, 5
# The end of a long line that the next one continues.
_WRAP = re.compile(r"(?<=[^\r\n]{55})\r?\n(?=\S)")


class Search(View):
    path, title = "search", "Search"
    about = 'Documents ranked by how well they match: words, "phrases", AND, OR, NOT, wild*.'
    example = 'fog "old bailey"'
    page_size, pages_at_once = 20, 1

    def controls(self, given: Asking) -> list[Control]:
        rankings = {"bm25": "BM25", "tfidf": "TF-IDF"}
        return [Control("q", "Query", "text"), choice("ranking", "Ranking", rankings)]

    def rows(self, asking: Asking, top: int | None) -> Table:
        return asking.subject.index.search_all(
            {"1": asking["q"]},
            min(top or _MOST_HITS, _MOST_HITS),
            ranking=asking["ranking"],
            where=asking.where,
            snippets=True if top is None else _MARKS,
        )

    def command(self, asking: Asking) -> str:
        commands, is_saved = asking.subject.commands, asking.subject.is_saved
        search = command_line(
            "search",
            [commands.shown_inputs[0] if is_saved else "explored.tg", asking["q"]],
            where=asking.where,
            ranking=asking["ranking"],
            top=_MOST_HITS,
            snippets=True,
            format="csv",
        )
        return search if is_saved else f"{commands.on_input('index', o='explored.tg')} &&\n{search}"

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        query, ranking = asking["q"], asking["ranking"]
        numbers = asking.subject.index._rank_documents(query, len(table), ranking, asking.where)
        parts = [re.split("|".join(_MARKS), snippet) for snippet in table["snippet"]]
        return {"numbers": numbers, "parts": parts}


class DocumentView(View):
    """Shows the page with token `at`, marked up to `to`; or the best for the query `find`."""

    path, title = "document", "Document"
    about = "Click a word for its concordance."

    def controls(self, given: Asking) -> list[Control]:
        return [Control(name, name, "hidden") for name in ("n", "at", "to", "find")]

    def rows(self, asking: Asking, top: int | None) -> Table:
        check_range("the document's number", asking.number("n"), 0, len(asking.subject.index) - 1)
        return list_documents(Selection(asking.subject.text, (), np.array([asking.number("n")])))

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        text, number = asking.subject.text, asking.number("n")
        first, last = text.token_offsets[number : number + 2].tolist()
        marks, at = [], first
        if asking["find"]:
            hits, best = asking.subject.index._find_query_matches(asking["find"], number)
            marks = [(hit, hit + 1) for hit in (first + hits).tolist()]
            at = next((hit for hit, _ in marks if hit >= first + best), first)
        at = first + asking.number("at") if asking["at"] else at
        if asking["to"]:
            marks = [(at, max(at, first + asking.number("to")))]
        cuts = _sentence_starts(text, np.arange(first, max(last, first + 1), _TOKENS_A_PAGE))
        page = int(cuts.searchsorted(at, "right")) - 1
        start, stop = [*cuts.tolist(), last][page : page + 2]
        if asking["to"] or not asking["at"]:  # What is marked needs some text on both sides.
            near = _sentence_starts(text, np.clip([at - _CONTEXT, at + 2 * _CONTEXT], first, last))
            start, stop = min(start, int(near[0])), max(stop, int(near[1]))
        ends = [min(end, stop) for mark in marks if start <= mark[0] < stop for end in mark]
        segment, within = text.documents.locate(number)
        places = np.maximum.accumulate([start, *ends, stop]) - segment.first_token
        with text.documents.reading():
            parts = [segment.writer.written(a, b) for a, b in pairwise(places.tolist())]
            if page == 0:
                parts[0] = segment.lead(within) + parts[0]
        return {
            "parts": _reflowed([part.decode(errors="replace") for part in parts]),
            "starts": (cuts - first).tolist(),
            "number": page,
            "alone": _condition_for(asking.subject, str(table[0][0])),
            "here": 1 + 2 * sum(start <= mark[0] < at for mark in marks),
        }


def _condition_for(subject: Subject, name: str) -> str | None:
    """A condition that just the document with this id meets.

    None if the id repeats, or if there are too many ids to test.
    """
    condition = equal_to("id", name)
    with suppress(TallygramError):
        if len(subject.index) <= _MOST_IDS and subject.count((condition,)) == 1:
            return condition
    return None


def _sentence_starts(text: IndexedText, tokens: I64) -> I64:
    """Where the sentences of these tokens start; or, far into a long one, the token itself."""
    starts = text.sentence_offsets[text.sentence_offsets.searchsorted(tokens, "right") - 1]
    return np.where(tokens - starts < _CONTEXT, starts, tokens)


def _reflowed(parts: list[str]) -> list[str]:
    """If the text was wrapped at a fixed width, its lines are joined to fit any screen."""
    text = "".join(parts)
    if max(map(len, text.split("\n"))) > 100:
        return parts
    text = _WRAP.sub(lambda end: " " * len(end[0]), text)
    return [text[a:b] for a, b in pairwise(np.cumsum([0, *map(len, parts)]).tolist())]


class LanguageModelView(View):
    path, title = "model", "Language model"
    about = "How surprising each word of a sentence is to an n-gram model of these documents."
    example = "It was a very cold night"
    page_size = 2 * _LONGEST_SENTENCE

    def controls(self, given: Asking) -> list[Control]:
        return [
            Control("q", "Sentence", "text"),
            choice("smoothing", "Smoother", list(SMOOTHERS))._replace(default="kneser-ney"),
            choice("order", "Order", list("12345"))._replace(default="3"),
        ]

    def _model(self, asking: Asking) -> LanguageModel:
        return asking.subject.model(asking.where, asking.number("order"), asking["smoothing"])

    def rows(self, asking: Asking, top: int | None) -> Table:
        if len(asking["q"]) > _LONGEST_SENTENCE:
            raise OptionError(f"give up to {_LONGEST_SENTENCE:,} characters, or use `lm score`")
        return self._model(asking).score_words([Document("stdin", asking["q"])])

    def command(self, asking: Asking) -> str:
        options = {"order": asking["order"], "smoothing": asking["smoothing"]}
        score = command_line("lm score", ["explored-model.tg", "-"], words=True, format="csv")
        return (
            f"{asking.command('lm train', **options, o='explored-model.tg')} &&\n"
            f"printf '%s\\n' {shlex.quote(asking['q'])} | {score}"
        )

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        model = self._model(asking)
        likelier, context = [], ["<s>"]
        for row in table:
            best = model.predict(context, top=_LIKELIER)
            likelier.append([b for b in best if b.probability > 10**row.log10 * (1 + 1e-4)])
            context = ["<s>"] if row.word == "</s>" else [*context, row.word]
        bits = [abs(log10) * math.log2(10) for log10 in table["log10"]]
        return {
            "likelier": likelier,
            "bits": bits,
            "perplexity": 2 ** min(sum(bits) / max(len(bits), 1), 1000) if bits else None,
            "is_impossible": math.inf in bits,
            "next": model.predict(asking["q"], top=10),
        }
