"""The views of a whole corpus: its documents, word lists, keywords and trends."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from tallygram.corpus.vocabulary._terms import folded_terms, of_kind, stop_list, stops_and_titles
from tallygram.errors import InputError, OptionError, TallygramError
from tallygram.explorer._charts import MOST_SERIES, cloud, line_chart
from tallygram.explorer._explored_texts import Subject
from tallygram.explorer._view import BY, POS, Asking, Control, View, choice, counted, equal_to
from tallygram.index.text._indexed_text import IndexedText
from tallygram.stats._candidates import term_totals
from tallygram.stats._document_lists import list_documents
from tallygram.stats._keyness import keyness
from tallygram.stats._keywords import keywords_of
from tallygram.stats._trends import trends
from tallygram.stats._word_lists import word_list
from tallygram.tables._table import Table

# Documents get their keywords in the overview if they are no more than these, with so many tokens.
_FEW_DOCUMENTS, _FEW_TOKENS = 300, 10_000_000


class Overview(View):
    path, title = "overview", "Overview"
    about = "The documents, their fields, and the words that they use most."
    page_size, pages_at_once = 25, 4

    def rows(self, asking: Asking, top: int | None) -> Table:
        return list_documents(asking.texts(), top=top)

    def command(self, asking: Asking) -> str:
        return asking.command("documents", format="csv")

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        subject, texts = asking.subject, asking.texts()
        corpus, chosen = texts.corpus(), texts.chosen()
        terms = folded_terms(corpus._types).vocabulary
        totals = term_totals(corpus, terms) * of_kind(terms, "word")
        every = np.arange(len(table)) if chosen is None else np.flatnonzero(chosen)
        numbers, named = every[: len(table)].tolist(), {}
        if (
            1 < corpus.n_documents <= _FEW_DOCUMENTS
            and totals.any()
            and corpus.n_tokens <= _FEW_TOKENS
        ):
            named = keywords_of(corpus, list(range(len(table))), 6, _stop_words(subject))
        return {
            "total": corpus.n_documents,
            "figures": {
                "documents": corpus.n_documents,
                "sentences": corpus.n_sentences,
                "words": int(totals.sum()),
                "distinct words": np.count_nonzero(totals),
            },
            "cloud": cloud(content_words(asking, 70)),
            "groups": {name: subject.sizes(name, asking.where) for name in _summed_up(subject)},
            "numbers": numbers,
            "keywords": named,
            "openings": [] if named else [_opening(texts.text, n) for n in numbers],
        }


def _summed_up(subject: Subject) -> list[str]:
    """The fields whose values the overview counts: of a date, only one period."""
    shared = [name for name in subject.groupings if subject.fields.get(name) != len(subject.index)]
    first_of_field = {name.partition(":")[0]: name for name in reversed(shared)}
    return list(reversed(first_of_field.values()))[:4]


def _opening(text: IndexedText, number: int) -> str:
    segment, within = text.documents.locate(number)
    start, stop = segment.token_offsets[within : within + 2].tolist()
    data = segment.writer.written(start, min(stop, start + 24))
    return data.decode(errors="replace")[:200] + ("…" if stop > start + 24 else "")


def _stop_words(subject: Subject) -> frozenset[str]:
    return stops_and_titles(None, subject.text.tokenizer)


def content_words(asking: Asking, top: int) -> dict[str, int]:
    """The most frequent words but stop words and titles, with their counts."""
    try:
        table = word_list(asking.texts(), top=top, stop_words=_stop_words(asking.subject))
    except InputError:
        return {}
    return {row.word: row.count for row in table}


class WordListView(View):
    path, title = "words", "Word lists"
    about = "Words and runs of words by frequency, with how widely each is used."

    def controls(self, given: Asking) -> list[Control]:
        lengths = {"1": "1 word"} | {str(n): f"{n} words" for n in range(2, 7)}
        has_list = bool(stop_list(None, given.subject.text.tokenizer))
        return [
            choice("n", "Length", lengths),
            BY,
            POS,
            choice("sort", "Sort by", ["frequency", "alphabet"]),
            Control("min", "Least count", "number", "1"),
            Control("stop", "Hide stop words", "check" if has_list else "hidden"),
        ]

    def _options(self, asking: Asking) -> dict[str, Any]:
        language = asking.subject.text.tokenizer.language
        options = {"n": asking.number("n"), "sort": asking["sort"]} | counted(asking)[1]
        stops = {"stop_words": language} if asking["stop"] else {}
        return options | {"min_count": asking.number("min")} | stops

    def rows(self, asking: Asking, top: int | None) -> Table:
        top = top if asking["sort"] == "frequency" else None  # `top` keeps the most frequent.
        return word_list(asking.texts(*counted(asking)[0]), top=top, **self._options(asking))

    def command(self, asking: Asking) -> str:
        return asking.command("wordlist", **self._options(asking), format="csv")


class Keywords(View):
    path, title = "keywords", "Keywords"
    about = "The words that one group of documents uses more than another does."

    def controls(self, given: Asking) -> list[Control]:
        if not (subject := given.subject).groupings:
            return []
        field = choice("field", "Group by", subject.groupings)._replace(resets="group other")
        name = given["field"] if given.values.get("field") in field.choices else field.default
        sizes = subject.sizes(name, ())
        values = {each.value: each.value for each in sizes}
        with suppress(TallygramError):  # A bad filter is reported later, under the form.
            sizes = subject.sizes(name, given.where) or sizes
        largest = max(sizes, key=lambda each: each.documents).value
        return [
            field,
            choice("group", "Keywords of", values)._replace(default=largest),
            choice("other", "Against", {"": "all the others"} | values),
            choice("n", "Length", {"1": "1 word", "2": "2 words", "3": "3 words"}),
            BY,
            POS,
        ]

    def _sides(self, asking: Asking) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The conditions that choose the target documents, and those for the reference."""
        if not asking.values:
            raise OptionError(
                "no field puts these documents in groups; give several files, or add fields with "
                "--metadata or --folder-fields"
            )
        field, group, other = asking["field"], asking["group"], asking["other"]
        if group == other:
            raise OptionError("choose two different groups")
        sizes = asking.subject.sizes(field, asking.where)
        present = [each.value for each in sizes]
        if absent := [value for value in (group, other) if value and value not in present]:
            raise OptionError(f"the filter leaves no document of {absent[0]}; remove it")
        if sizes == [(group, asking.subject.count(asking.where))]:
            raise OptionError("the filter leaves nothing to compare with; remove it")
        reference = equal_to(field, other) if other else equal_to(field, group, "!==")
        return (*asking.where, equal_to(field, group)), (*asking.where, reference)

    def rows(self, asking: Asking, top: int | None) -> Table:
        sides, (attributes, options) = self._sides(asking), counted(asking)
        target, reference = (asking.subject.chosen(side, attributes) for side in sides)
        return keyness(target, reference, top=top, n=asking.number("n"), p_values=True, **options)

    def command(self, asking: Asking) -> str:
        target, reference = self._sides(asking)
        options = {
            "where": target,
            "reference_where": (*asking.subject.commands.where, *reference),
            "n": asking["n"],
        }
        return asking.command("keywords", **options, **counted(asking)[1], format="csv")

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        return dict(zip(("target", "reference"), self._sides(asking), strict=True))


class Trends(View):
    path, title = "trends", "Trends"
    about = "How often words are used over time, from group to group, or through the text."
    # Whole groups fit on a page, for any number of words up to MOST_SERIES.
    page_size = 300

    def controls(self, given: Asking) -> list[Control]:
        subject = given.subject
        fields = sorted(subject.groupings, key=lambda name: not subject.is_ordered(name))
        return [
            Control("q", "Words, with commas between", "text"),
            choice("field", "Across", {each: each for each in fields} | {"-": "ten equal parts"}),
        ]

    def _options(self, asking: Asking) -> tuple[tuple[str, ...], str | None]:
        words = tuple(filter(None, map(str.strip, re.split(r",(?!\d{3}\b)", asking["q"]))))
        if len(words) > MOST_SERIES:
            raise OptionError(f"give up to {MOST_SERIES} words; war|battle counts two as one")
        return words or tuple(content_words(asking, 4)), self._field(asking)

    def _field(self, asking: Asking) -> str | None:
        """The field to group by; None for equal parts of the text."""
        return None if asking["field"] == "-" else asking["field"]

    def rows(self, asking: Asking, top: int | None) -> Table:
        words, field = self._options(asking)
        return trends(asking.texts(), words, group_by=field)

    def command(self, asking: Asking) -> str:
        words, field = self._options(asking)
        return asking.command("trends", word=words, group_by=field, format="csv")

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        field = self._field(asking)
        is_line = field is None or asking.subject.is_ordered(field)
        return {
            "total": len(table),
            "words": list(dict.fromkeys(table["word"])),
            "field": field,
            "chart": line_chart(table) if is_line else None,
            "most": max(table["per_million"], default=0),
        }
