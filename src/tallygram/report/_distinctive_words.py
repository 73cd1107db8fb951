"""What sets each document of a corpus, and each group of its documents, apart."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import StopWords, stops_and_titles
from tallygram.errors import InputError, OptionError, collecting
from tallygram.index.text._field_columns import metadata_names
from tallygram.index.text._groups import groups_in
from tallygram.index.text._selection import Selection
from tallygram.reading.fields._values import value_text
from tallygram.stats._collocations import collocations
from tallygram.stats._dispersion import document_sizes
from tallygram.stats._keyness import keyness
from tallygram.stats._keywords import keywords_of

# Up to _DOCUMENTS are all listed; of more, only the _LONGEST.
_DOCUMENTS, _LONGEST = 50, 12
_GROUPS, _KEYWORDS, _COLLOCATIONS = 24, 12, 6


class DocumentRow(NamedTuple):
    """A document's name, its number of words, and its keywords by TF-IDF."""

    name: str
    words: int
    keywords: list[str]


def document_rows(corpus: Corpus, stop_words: StopWords) -> list[DocumentRow]:
    """A row for each document, in their order; or, if there are many, the longest."""
    sizes, names = document_sizes(corpus), short_names(corpus)
    numbers = np.arange(len(sizes))
    if len(sizes) > _DOCUMENTS:
        numbers = np.argsort(-sizes, kind="stable")[:_LONGEST]
    stops = stops_and_titles(stop_words, corpus.tokenizer)
    found = keywords_of(corpus, numbers.tolist(), 8, stops)
    return [DocumentRow(names[n], int(sizes[n]), found[n]) for n in numbers.tolist()]


def short_names(corpus: Corpus) -> list[str]:
    """The documents' ids, less any folder, and ending such as `.txt.gz`, that all share."""
    names = list(map(str, corpus.document_ids))
    folder = names[0][: names[0].rfind("/") + 1]
    while not all(name.startswith(folder) for name in names):
        folder = folder[: folder[:-1].rfind("/") + 1]
    ending = "".join(re.findall(r"(?:\.[a-z]\w{1,4})+$", names[0]))
    if not all(name.endswith(ending) for name in names):
        ending = ""
    return [name.removeprefix(folder).removesuffix(ending) or name for name in names]


class Section(NamedTuple):
    """A group: its size, its keywords against all other documents, and its collocations."""

    name: str
    documents: int
    words: int
    keywords: list[str]
    collocations: list[str]


class Sections(NamedTuple):
    """The sections of the largest groups, of the `total` that a field has."""

    field: str
    total: int
    shown: list[Section]


def sections_of(selection: Selection, field: str | None, stop_words: StopWords) -> Sections | None:
    """A section for each group by that field, or else by label.

    None if there are no labels, or only one.
    """
    labels = [n for n in metadata_names(selection.text) if n.casefold() in ("label", "labels")]
    if (name := field or next(iter(labels), None)) is None:
        return None
    groups = groups_in(selection, name, quietly=field is None)
    if field is None and len(groups) < 2:
        return None
    largest = sorted(range(len(groups)), key=lambda at: -len(groups[at].documents))[:_GROUPS]
    sizes = document_sizes(Selection(selection.text).corpus())
    stops, shown = stops_and_titles(stop_words, selection.tokenizer), []
    for value, numbers in (groups[at] for at in sorted(largest)):
        part, keywords, pairs = replace(selection, numbers=numbers), [], []
        # A group may have no words, or be the whole corpus. `collecting` drops the warning that
        # its documents are left out of the reference, since that is meant.
        with suppress(InputError, OptionError), collecting():
            pairs = collocations(part, top=_COLLOCATIONS, stop_words=stop_words)["ngram"]
            keywords = keyness(part, selection, top=_KEYWORDS, stop_words=stops)["word"]
        words = int(sizes[numbers].sum())
        shown.append(Section(value_text(value) or "(none)", len(numbers), words, keywords, pairs))
    return Sections(name, len(groups), shown)
