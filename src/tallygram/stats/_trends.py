"""Counts words in each group of documents, or in equal parts of the text from start to end."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._arrays import offsets_of
from tallygram.corpus._sources import apply_tokenizer_options
from tallygram.corpus.simple_query._match import find_phrase, make_empty_query_error
from tallygram.corpus.vocabulary._terms import folded_terms
from tallygram.corpus.vocabulary._token_arrays import runs_of
from tallygram.errors import warn
from tallygram.index.annotation._annotated_input import select_annotated
from tallygram.index.text._groups import DocumentGroup, group_by_field
from tallygram.index.text._selection import Selection
from tallygram.reading._source_of import Texts
from tallygram.reading.core._source import make_no_text_error
from tallygram.rows import Trend
from tallygram.stats._dispersion import (
    PARTS,
    count_words_between,
    cut_into_equal_parts,
    document_sizes,
)
from tallygram.tables._table import Table, with_rows
from tallygram.text.tokenizer._tokenizer import AnyTokenizer


def trends(
    texts: Texts,
    words: str | Sequence[str],
    *,
    group_by: str | None = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Table[Trend]:
    """Count words in each group of documents, or in each tenth of the text.

    Args:
        texts: an `Index`, or any other input in docs/python.md.
        words: a word or phrase, or a list of them, matched as in `concordance`.
        group_by: a field of the documents. Without it the groups are ten equal parts, from 1.
        tokenizer, lowercase, language: as for `Corpus.from_texts`.

    Returns:
        For each `group` and each `word`: its `count`, the group's size in `words`, and the count
        `per_million` words.

    Raises:
        InputError: the input cannot be read, or has no tokens.
        OptionError: there is no word to look for, or no document has the field.

    Example:
        >>> texts = [{"text": "war and war again", "year": 1914}, {"text": "peace", "year": 1919}]
        >>> tg.trends(texts, "war", group_by="year")["per_million"]
        [500000.0, 0.0]
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    if not (words := [words] if isinstance(words, str) else list(words)):
        raise make_empty_query_error()
    selection = select_annotated(texts, tokenizer, fields=[] if group_by is None else [group_by])
    if not selection.text.n_tokens:
        raise make_no_text_error(selection.name)
    if group_by is None:
        corpus = selection.corpus()
        cuts = cut_into_equal_parts(corpus)
        sizes = count_words_between(corpus, cuts)
        groups = [DocumentGroup(part + 1, np.array([part])) for part in range(PARTS)]
    else:
        corpus, groups = Selection(selection.text).corpus(), group_by_field(selection, group_by)
        cuts, sizes = corpus._document_starts, document_sizes(corpus)
    members = np.concatenate([group.documents for group in groups])
    firsts = offsets_of([len(group.documents) for group in groups])[:-1]
    terms, counts = folded_terms(corpus._types), {}
    for word in words:
        parts = runs_of(cuts, find_phrase(corpus, terms, word, False).starts)
        counts[word] = np.add.reduceat(np.bincount(parts, minlength=len(sizes))[members], firsts)
        if not counts[word].any():
            warn(f"{word!r} is not in the text")
    totals = np.add.reduceat(sizes[members], firsts).tolist()
    rows = [
        (group.value, word, int(found[at]), total, 1e6 * int(found[at]) / max(total, 1))
        for at, (group, total) in enumerate(zip(groups, totals, strict=True))
        for word, found in counts.items()
    ]
    return with_rows(Table.from_rows(Trend._fields, rows), Trend)
