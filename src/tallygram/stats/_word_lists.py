"""Makes a word frequency list, with the range and dispersion of each word."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from tallygram.basics._former_names import accept_corpus_keyword
from tallygram.corpus._sources import apply_tokenizer_options, can_keep_case
from tallygram.corpus.vocabulary._terms import (
    find_stop_words,
    folded_terms,
    given_stop_list,
    mask_of_kind,
    mask_of_other_pos,
)
from tallygram.errors import check_range
from tallygram.frequencies._count import (
    argsort_words,
    check_count_options,
    find_count_threshold,
    select_most_frequent,
)
from tallygram.frequencies._empty_result_hints import other_pos_reason
from tallygram.index.annotation._counted_attribute import CountedAttribute
from tallygram.index.text._groups import analyse_by_group
from tallygram.reading._source_of import Texts
from tallygram.reading.core._source import make_no_text_error
from tallygram.rows import WordFrequency
from tallygram.stats._candidates import NO_WORD, stop_word_reason, term_totals
from tallygram.stats._dispersion import compute_dispersion, compute_term_dispersion, document_sizes
from tallygram.stats._term_ngrams import TermNgrams
from tallygram.stats._word_counts import select_listable_terms, unit_of
from tallygram.tables._table import Table, table_of
from tallygram.text.tokenizer._tokenizer import AnyTokenizer


@accept_corpus_keyword
def word_list(
    texts: Texts,
    *,
    top: int | None = None,
    min_count: int = 1,
    sort: str = "frequency",
    stop_words: str | Collection[str] = (),
    keep_case: bool = False,
    group_by: str | None = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
    by: str = "word",
    pos: str | Sequence[str] = (),
    n: int = 1,
) -> Table[WordFrequency]:
    """List the words, without punctuation and numbers, with how often and how widely each is used.

    Args:
        texts: a `Corpus`, or any other input in docs/python.md.
        top, min_count, sort, group_by, tokenizer, by, pos: as for `count`.
        lowercase, language: as for `Corpus.from_texts`. `lowercase` overrules `keep_case`.
        stop_words: words not to list, or a language's code. They still count among all the words.
        keep_case: count `The` and `the` apart.
        n: list runs of this many words within a sentence, up to 10. None starts or ends with one of
            the `stop_words`.

    Returns:
        For each `word`: its `count`; that `per_million` words; its `range`, the number of documents
        that have it; and its `dispersion`, as in `keyness`. The table's `note` gives the number of
        words. A group that has no words has no rows.

    Raises:
        InputError: the input cannot be read, or has no words.
        OptionError: an option is unknown or out of range.

    Example:
        >>> tg.word_list(["Tea, 2 teas.", "More tea!"], top=1)[0]
        Row(word='tea', count=2, per_million=500000.0, range=2, dispersion=0.0)
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    keep_case = keep_case and can_keep_case(lowercase)
    check_range("n", n, 1, 10)
    check_count_options(n, top, min_count, sort)
    counting = CountedAttribute.of(by, pos)
    if group_by is not None:
        options: dict[str, Any] = {
            "top": top,
            "min_count": min_count,
            "sort": sort,
            "n": n,
            "by": by,
            "pos": pos,
        }
        list_group = partial(word_list, stop_words=stop_words, keep_case=keep_case, **options)
        selection = counting.selection(texts, tokenizer, group_by)
        sizes = document_sizes(selection.text.corpus(by, counting.pos))
        return analyse_by_group(selection, group_by, list_group, sizes)
    corpus = counting.corpus(texts, tokenizer)
    terms = folded_terms(corpus._types, not (keep_case or counting.counts_tags))
    totals = term_totals(corpus, terms.vocabulary)
    if not totals[mask_of_kind(terms.vocabulary, "word", "number")].any():
        raise make_no_text_error(corpus._name)
    is_word = mask_of_kind(terms.vocabulary, "word")
    stops = given_stop_list(stop_words, corpus.tokenizer)
    if n == 1:
        sieve, counts = select_listable_terms(totals * is_word, terms.vocabulary, stops), totals
    else:
        ngrams = TermNgrams(corpus, terms, n)
        sieve, counts = ngrams.sieve(), ngrams.counts
        sieve.keep(ngrams.mask_with_only(is_word)[sieve.rows], NO_WORD)
        if counting.pos:
            sieve.keep(
                ngrams.mask_with_only(~mask_of_other_pos(terms.vocabulary))[sieve.rows],
                other_pos_reason(),
            )
        if stops:
            ends = ngrams.terms_of(sieve.rows)[[0, -1]]
            sieve.keep(
                ~np.logical_or(*find_stop_words(terms.vocabulary, stops)[ends]), stop_word_reason()
            )
    sieve.keep_frequent(min_count)
    spell = terms.vocabulary.spell if n == 1 else ngrams.spell
    rows = sieve.rows[
        counts[sieve.rows] >= find_count_threshold(counts[sieve.rows], top, min_count)
    ]
    rows = rows[argsort_words(spell(rows), corpus.tokenizer, sort)]
    rows = rows[select_most_frequent(counts[rows], top, sort)]
    if n == 1:
        ranges, dispersions = compute_term_dispersion(corpus, terms, rows, counts[rows])
    else:
        every_row = np.arange(len(rows) + 1, dtype=np.uint32)
        ranges, dispersions = compute_dispersion(
            corpus, ngrams.index_by_token(rows), every_row, counts[rows]
        )
    if n > 1 and not counts.any():
        hint: str | None = f"no sentence has {n} tokens"
    else:
        hint = sieve.hint("words" if n == 1 else "n-grams")
    size = int(totals[is_word].sum())
    table = table_of(
        WordFrequency,
        hint,
        word=spell(rows),
        count=counts[rows].tolist(),
        per_million=(counts[rows] * 1e6 / max(1, size)).tolist(),
        range=ranges.tolist(),
        dispersion=dispersions.tolist(),
    )
    table.note = f"{size:,} {unit_of(by)}"
    return table
