"""Evaluates a speller on misspellings with their corrections, or on texts with marked errors."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from tallygram.errors import InputError
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._source import Source
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import Decoding, text_lines
from tallygram.reading.lists._delimited import SPACES, Layout, drop_comments
from tallygram.spelling._proofread import Mistake
from tallygram.tables._table import Table
from tallygram.text.tokenizer._regex import compile_pattern

_PAIRS = Layout(
    "a misspelling, a tab, a correction",
    lambda cells: len(cells) > 1 and all(cells[:2]),
    (
        "misspelling misspelled misspelt wrong incorrect error typo typed",
        "correction corrected correct right target meant",
    ),
    others="\t;,",
    spare="count",
)


def read_pairs(path: str, decoding: Decoding) -> list[tuple[str, str]]:
    """Read (misspelling, correction) pairs from a file that has one pair on each line."""
    name = display_name(path)
    lines = drop_comments(text_lines(path, decoding))
    if any(line.startswith(("{", "[")) and '":' in line for _, line in lines[:2]):
        raise InputError(f"{name}: this is JSON, not pairs; name a file of marked texts .jsonl")
    spaced = all(re.fullmatch(r" *([^\s,;]+ +[^\s,;]+)?\s*", line) for _, line in lines)
    layout = replace(_PAIRS, delimiters=SPACES) if spaced else _PAIRS
    pairs = [(cells[0], cells[1]) for cells in layout.rows(lines, name) if cells]
    if not pairs:
        raise InputError(f"{name}: it is empty; give lines of {_PAIRS.wanted}")
    return pairs


def evaluate_pairs(suggest: Callable[[str], list[str]], pairs: Sequence[tuple[str, str]]) -> Table:
    """Return how often the correction is suggested first, and in the top five, ignoring case."""
    found = [
        ([word.lower() for word in suggest(typed.lower())], meant.lower()) for typed, meant in pairs
    ]
    top1, top5 = (sum(meant in words[:k] for words, meant in found) / len(found) for k in (1, 5))
    return Table(top1=[top1], top5=[top5], pairs=[len(found)])


def evaluate_texts(mistakes: Callable[[str], Iterable[Mistake]], documents: Source) -> Table:
    """Return the share of one-word errors that are `fixed`, and of correct words `broken`.

    `mistakes` checks one text. Each document lists its true errors in its `errors` field.
    """
    fixed = errors = broken = words = 0
    source = documents.name
    for document in documents:
        text, marked = document.text, _read_marked_errors(document, source)
        changes = {(m.start, m.end): m.suggestions[0] for m in mistakes(text) if m.sure}
        for start, end, meant in marked:
            if meant != "?" and len(text[start:end].split()) == len(meant.split()) == 1:
                errors += 1
                fixed += changes.get((start, end), "").lower() == meant.lower()
        for word in compile_pattern(r"\p{L}+(?:['’]\p{L}+)*").finditer(text):
            if not any(start < word.end() and word.start() < end for start, end, _ in marked):
                words += 1
                broken += any(start < word.end() and word.start() < end for start, end in changes)
    return Table(
        fixed=[fixed / max(errors, 1)],
        broken=[broken / max(words, 1)],
        errors=[errors],
        words=[words],
    )


def _read_marked_errors(document: Document, source: str) -> list[tuple[int, int, str]]:
    """Validate and return a document's marked errors, each as (start, end, correction)."""
    place = document.id if str(document.id).startswith(source) else f"{source}, id {document.id!r}"
    marked: Any = {key.casefold(): value for key, value in document.fields.items()}.get("errors")
    if not isinstance(marked, list) or any(
        not isinstance(e, list) or list(map(type, e)) != [int, int, str] for e in marked
    ):
        raise InputError(
            f'{place}: expected "errors": [[start, end, "correction"], ...]; mend the line'
        )
    for start, end, _ in marked:
        if not 0 <= start <= end <= len(document.text):
            raise InputError(
                f"{place}: the error at [{start}, {end}] is not within the text's "
                f"{len(document.text):,} characters; count in characters, from 0"
            )
    return [(start, end, meant) for start, end, meant in marked]
