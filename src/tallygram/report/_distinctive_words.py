"""Finds the keywords of each document, and the keywords and collocations of each group."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import StopWords, stops_and_titles
from tallygram.errors import InputError, OptionError, collect_warnings
from tallygram.index.text._field_columns import metadata_names
from tallygram.index.text._groups import group_by_field
from tallygram.index.text._selection import Selection
from tallygram.reading.fields._values import value_text
from tallygram.stats._collocations import collocations
from tallygram.stats._dispersion import document_sizes
from tallygram.stats._keyness import keyness
from tallygram.stats._keywords import keywords_of

# A corpus of up to _MAX_DOCUMENTS is listed in full. Of a larger one, only the _LONGEST_DOCUMENTS
# longest are listed.
_MAX_DOCUMENTS, _LONGEST_DOCUMENTS = 50, 12
_GROUPS, _KEYWORDS, _COLLOCATIONS = 24, 12, 6


class DocumentRow(NamedTuple):
    """A document's name, its number of words, and its keywords by TF-IDF."""

    name: str
    words: int
    keywords: list[str]


def make_document_rows(corpus: Corpus, stop_words: StopWords) -> list[DocumentRow]:
    """Return a row for each document in order, or only for the longest if there are many."""
    sizes, names = document_sizes(corpus), shorten_document_ids(corpus)
    numbers = np.arange(len(sizes))
    if len(sizes) > _MAX_DOCUMENTS:
        numbers = np.argsort(-sizes, kind="stable")[:_LONGEST_DOCUMENTS]
    stops = stops_and_titles(stop_words, corpus.tokenizer)
    found = keywords_of(corpus, numbers.tolist(), 8, stops)
    return [DocumentRow(names[n], int(sizes[n]), found[n]) for n in numbers.tolist()]


def shorten_document_ids(corpus: Corpus) -> list[str]:
    """Return the document ids without the folder and suffix (such as `.txt.gz`) that all share."""
    names = list(map(str, corpus.document_ids))
    folder = names[0][: names[0].rfind("/") + 1]
    while not all(name.startswith(folder) for name in names):
        folder = folder[: folder[:-1].rfind("/") + 1]
    ending = "".join(re.findall(r"(?:\.[a-z]\w{1,4})+$", names[0]))
    if not all(name.endswith(ending) for name in names):
        ending = ""
    return [name.removeprefix(folder).removesuffix(ending) or name for name in names]


class Section(NamedTuple):
    """The report on one group of documents: its size, keywords and collocations."""

    name: str
    documents: int
    words: int
    keywords: list[str]
    collocations: list[str]


class Sections(NamedTuple):
    """The sections for the largest groups of a field, and the `total` number of its groups."""

    field: str
    total: int
    shown: list[Section]


def sections_of(selection: Selection, field: str | None, stop_words: StopWords) -> Sections | None:
    """Return a section for each of the largest groups by `field`, or by label if that is None.

    Returns None if no field is given and the documents have fewer than two labels.
    """
    labels = [n for n in metadata_names(selection.text) if n.casefold() in ("label", "labels")]
    if (name := field or next(iter(labels), None)) is None:
        return None
    groups = group_by_field(selection, name, quietly=field is None)
    if field is None and len(groups) < 2:
        return None
    largest = sorted(range(len(groups)), key=lambda at: -len(groups[at].documents))[:_GROUPS]
    sizes = document_sizes(Selection(selection.text).corpus())
    stops, shown = stops_and_titles(stop_words, selection.tokenizer), []
    for value, numbers in (groups[at] for at in sorted(largest)):
        part, keywords, pairs = replace(selection, numbers=numbers), [], []
        # A group may have no words, or be the whole corpus. This drops the warning that
        # its documents are left out of the reference, since that is meant.
        with suppress(InputError, OptionError), collect_warnings():
            pairs = collocations(part, top=_COLLOCATIONS, stop_words=stop_words)["ngram"]
            keywords = keyness(part, selection, top=_KEYWORDS, stop_words=stops)["word"]
        words = int(sizes[numbers].sum())
        shown.append(Section(value_text(value) or "(none)", len(numbers), words, keywords, pairs))
    return Sections(name, len(groups), shown)
