"""Finds collocations (strongly associated n-grams), and the collocates of a given word."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array, sum_runs
from tallygram.basics._former_names import accept_corpus_keyword
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus._sources import apply_tokenizer_options, can_keep_case
from tallygram.corpus.simple_query._match import find_phrase
from tallygram.corpus.vocabulary._terms import StopWords, folded_terms, mask_of_other_pos
from tallygram.corpus.vocabulary._token_arrays import runs_of
from tallygram.errors import argument, check_range
from tallygram.frequencies._empty_result_hints import (
    CandidateFilter,
    count_span_lengths,
    explain_short_text,
    other_pos_reason,
)
from tallygram.index.annotation._counted_attribute import CountedAttribute
from tallygram.index.text._groups import analyse_by_group
from tallygram.ngrams._count import Counts
from tallygram.ngrams._trie import word_ids_of_nodes
from tallygram.reading._source_of import Texts
from tallygram.rows import Collocate, Collocation
from tallygram.stats import _dispersion_fast
from tallygram.stats._association import Margins
from tallygram.stats._candidates import (
    NO_WORD,
    CandidateWords,
    check_ranking,
    keeps_case,
    name_reason,
    rank_candidates,
    stop_word_reason,
    term_totals,
)
from tallygram.stats._term_ngrams import TermNgrams
from tallygram.tables._table import Table, table_of
from tallygram.text.tokenizer._tokenizer import AnyTokenizer

_WIDEST_WINDOW = 100


@accept_corpus_keyword
def collocations(
    texts: Texts,
    n: int = 2,
    *,
    measure: str | None = None,
    min_count: int = 3,
    top: int | None = None,
    stop_words: StopWords = None,
    keep_case: bool | None = None,
    names: bool = True,
    across_sentences: bool = False,
    plain_counts: bool = False,
    group_by: str | None = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
    by: str = "word",
    pos: str | Sequence[str] = (),
) -> Table[Collocation]:
    """Find the bigrams or trigrams whose words occur together more than by chance.

    N is the number of n-grams within sentences, and a word's count is that in its own slot. The
    filters choose among the n-grams, and change no count. Punctuation and numbers are never listed.

    Args:
        texts: a `Corpus`, or any other input in docs/python.md.
        n: 2 or 3.
        measure: log-likelihood, pmi, t, chi-square or log-dice; see `association`. By default
            log-likelihood; but t for trigrams, whose G² is high if any two of the words are close.
        min_count: leave out what occurs less often than this.
        top: give no more than this many rows.
        stop_words: no n-gram starts or ends with one. By default the language's, with titles such
            as "Mr."; `()` for none.
        keep_case: by default case is folded, but not for the whitespace tokenizer.
        names: False leaves out the words that are nearly always capitalised.
        across_sentences: let n-grams run over sentence ends, though never into the next document.
        plain_counts: as in textbooks, take the words' plain counts, and all tokens for N.
        group_by, tokenizer, by, pos: as for `count`.
        lowercase, language: as for `Corpus.from_texts`. `lowercase` overrules `keep_case`.

    Returns:
        The `ngram`, `count` and `score` of each, best first. If no row is left, the table's `hint`
        says which filters took what.

    Raises:
        InputError: the input cannot be read, or has no tokens.
        OptionError: an option is unknown or out of range.

    Example:
        >>> text = "We like green tea. Green tea is hot. They sell green tea."
        >>> [(row.ngram, row.count) for row in tg.collocations(text)]
        [('green tea', 3)]
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    keep_case = keep_case and can_keep_case(lowercase)
    check_range("n", n, 2, 3)
    measure = check_ranking(measure or ("log-likelihood" if n == 2 else "t"), min_count, top)
    counting = CountedAttribute.of(by, pos)
    if group_by is not None:
        each = partial(
            collocations,
            n=n,
            measure=measure,
            min_count=min_count,
            top=top,
            stop_words=stop_words,
            keep_case=keep_case,
            names=names,
            across_sentences=across_sentences,
            plain_counts=plain_counts,
            by=by,
            pos=pos,
        )
        return analyse_by_group(counting.selection(texts, tokenizer, group_by), group_by, each)
    words = CandidateWords.of(
        counting.corpus(texts, tokenizer), stop_words, keep_case, names, counting
    )
    corpus, terms = words.corpus, words.terms.vocabulary
    offsets = _boundary_offsets(corpus, across_sentences)
    ngrams = TermNgrams(corpus, words.terms, n, offsets)
    levels, counts, sieve = ngrams.levels, ngrams.counts, ngrams.sieve()
    sieve.keep_frequent(min_count)
    slots = ngrams.terms_of(sieve.rows)
    sieve.keep_each(
        (~mask_of_other_pos(terms)[slots].any(0), other_pos_reason()),
        (words.has_letter[slots].all(0), NO_WORD),
        (~words.is_stop_word[slots[[0, -1]]].any(0), stop_word_reason()),
        (~words.is_excluded_name[slots].any(0), name_reason()),
    )
    margins = _compute_margins(levels, counts, sieve.rows)
    if plain_counts:
        margins[()] = corpus.n_tokens
        for slot, column in enumerate(word_ids_of_nodes(levels, sieve.rows)):
            margins[slot,] = levels[0].counts[column]
    nodes, scores = rank_candidates(sieve, Margins(margins), measure)
    nodes, scores = nodes[:top], scores[:top]
    hint = explain_short_text(count_span_lengths(offsets, n), across_sentences) or sieve.hint(
        "n-grams"
    )
    return table_of(
        Collocation,
        hint,
        ngram=ngrams.spell(nodes),
        count=counts[nodes].tolist(),
        score=scores.tolist(),
    )


@accept_corpus_keyword
def collocates(
    texts: Texts,
    word: str,
    *,
    left: int = 4,
    right: int = 4,
    measure: str = "log-likelihood",
    min_count: int = 3,
    top: int | None = None,
    stop_words: StopWords = None,
    keep_case: bool | None = None,
    names: bool = True,
    across_sentences: bool = False,
    plain_counts: bool = False,
    group_by: str | None = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
    by: str = "word",
    pos: str | Sequence[str] = (),
) -> Table[Collocate]:
    """Find the words that occur near a word more than by chance.

    The measure compares the tokens inside any of the word's windows with all the others (Evert's
    surface co-occurrence); log-dice uses the two words' own counts.

    Args:
        texts: a `Corpus`, or any other input in docs/python.md.
        word: a word or phrase, matched as in `concordance`.
        left, right: how many tokens a window has on each side, up to 100.
        measure, min_count, top, keep_case, names: as for `collocations`.
        stop_words: words not to list; the default is as for `collocations`.
        across_sentences: let windows run over sentence ends, though never into the next document.
        plain_counts: as in textbooks, expect a pair c1 c2 (left + right) / N times, where c1 and c2
            are the words' counts and N is the number of tokens.
        group_by, tokenizer, by, pos: as for `count`. By lemma, `word` is a lemma too.
        lowercase, language: as for `Corpus.from_texts`. `lowercase` overrules `keep_case`.

    Returns:
        Each `word` with its `count` in the windows and its `score`, best first. The table's `hint`
        says why there is no row, or names a default stop word that would have come first.

    Raises:
        InputError: the input cannot be read, or has no tokens.
        OptionError: `word` is empty, or an option is unknown or out of range.

    Example:
        >>> text = "We like green tea. Green tea is hot. They sell green tea."
        >>> [(row.word, row.count) for row in tg.collocates(text, "tea", left=1, right=1)]
        [('green', 3)]
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    keep_case = keep_case and can_keep_case(lowercase)
    check_range("left", left, 0, _WIDEST_WINDOW)
    check_range("right", right, 0 if left else 1, _WIDEST_WINDOW)
    measure = check_ranking(measure, min_count, top)
    counting = CountedAttribute.of(by, pos)
    if group_by is not None:
        each = partial(
            collocates,
            word=word,
            left=left,
            right=right,
            measure=measure,
            min_count=min_count,
            top=top,
            stop_words=stop_words,
            keep_case=keep_case,
            names=names,
            across_sentences=across_sentences,
            plain_counts=plain_counts,
            by=by,
            pos=pos,
        )
        return analyse_by_group(counting.selection(texts, tokenizer, group_by), group_by, each)
    if counting.is_plain:
        corpus = searched = as_corpus(texts, tokenizer)
    else:
        selection = counting.selection(texts, tokenizer)
        corpus = selection.corpus(by, counting.pos)
        searched = selection.corpus("lemma" if by == "lemma" else "word")
    words = CandidateWords.of(corpus, stop_words, keep_case, names, counting)
    terms, ids = words.terms
    cased = keeps_case(corpus, keep_case)
    as_written = cased and not corpus.tokenizer.lowercase
    places, stops = find_phrase(
        searched, folded_terms(searched._types, not cased), word, as_written
    )
    window_counts, matched = _count_in_windows(
        corpus, places, stops, (left, right), _boundary_offsets(corpus, across_sentences)
    )
    together, term_counts = np.zeros(len(terms), np.int64), term_totals(corpus, terms)
    np.add.at(
        together, ids[seen := np.flatnonzero(window_counts)], window_counts[seen].astype(np.int64)
    )

    total = corpus.n_tokens - (0 if plain_counts else matched)
    span = min(len(places) * (left + right), total) if plain_counts else int(together.sum())
    sieve = CandidateFilter(together, terms.__getitem__)
    sieve.keep_frequent(min_count)
    if counting.pos:
        sieve.keep(~mask_of_other_pos(terms)[sieve.rows], other_pos_reason())
    sieve.keep(words.has_letter[sieve.rows], NO_WORD)
    sieve.keep(~words.is_excluded_name[sieve.rows], name_reason())
    margins = {(): total, (0,): len(places) if measure == "log-dice" else span}
    counts = {(1,): term_counts[sieve.rows], (0, 1): together[sieve.rows]}
    best, scores = rank_candidates(sieve, Margins({**margins, **counts}), measure)
    sieve.keep(~words.is_stop_word[sieve.rows], stop_word_reason())
    listed = np.flatnonzero(~words.is_stop_word[best])[:top]

    hint = sieve.hint(f"words near {word!r}")
    if not len(places):
        hint = f"{word!r} is not in the text" + " with just those capitals" * as_written
    elif not together.any():
        remedy = (
            ""
            if across_sentences
            else f", or give {argument('--across-sentences', 'across_sentences=True')}"
        )
        hint = (
            f"no other word is in a window of {word!r}; widen {argument('--left')} or "
            f"{argument('--right')}{remedy}"
        )
    elif not hint and stop_words is None and words.is_stop_word[best[0]]:
        hint = (
            f"{terms[best[0]]!r} would come first, but is a stop word; give "
            f"{argument('--stop-words none', 'stop_words=()')}"
        )
    rows = best[listed]
    return table_of(
        Collocate,
        hint,
        word=terms.spell(rows),
        count=together[rows].tolist(),
        score=scores[listed].tolist(),
    )


def _boundary_offsets(corpus: Corpus, across_sentences: bool) -> I64:
    """Return the offsets of the sentences or documents that bound n-grams and windows.

    They are those of documents if `across_sentences`.
    """
    return corpus._document_starts if across_sentences else corpus.sentence_offsets


def _count_in_windows(
    corpus: Corpus, starts: I64, stops: I64, window: tuple[int, int], offsets: I64
) -> tuple[U32, int]:
    """Count the tokens in the windows around the matches from `starts` to `stops`.

    `window` is the number of tokens on the left and on the right. No window crosses one of the
    `offsets`.

    Returns:
        How often each word type is in a window but outside every match, and the number of tokens
        that are inside a match.
    """
    firsts = runs_of(offsets, starts)
    lasts = firsts.copy()
    crossing = np.flatnonzero(stops > offsets[firsts + 1])
    lasts[crossing] = offsets.searchsorted(stops[crossing] - 1, "right") - 1
    lows = np.maximum(starts - window[0], offsets[firsts])
    highs = np.minimum(stops + window[1], offsets[lasts + 1])
    counts = np.zeros(corpus.n_types, np.uint32)
    return counts, _dispersion_fast.count_windows(
        corpus.token_ids, starts, stops, lows, highs, counts
    )


def _compute_margins(
    levels: Sequence[Counts], counts: Array, nodes: Array
) -> dict[tuple[int, ...], Any]:
    """Return the marginal totals of the bigrams or trigrams `nodes`, in the form of `Margins`.

    Each total is summed over all the n-grams, whose counts are `counts`.
    """
    level, size, columns = levels[-1], len(levels[0]), word_ids_of_nodes(levels, nodes)
    contexts = sum_runs(counts, level.starts)
    firsts = contexts if len(levels) == 2 else sum_runs(contexts, levels[1].starts)
    lasts = np.bincount(level.words, counts, size)
    margins = {(): contexts.sum(), (0,): firsts[columns[0]], (len(levels) - 1,): lasts[columns[-1]]}
    margins[tuple(range(len(levels)))] = counts[nodes]
    if len(levels) == 3:
        parents = level.parents()
        margins[1,] = np.bincount(levels[1].words, contexts, size)[columns[1]]
        margins[0, 1] = contexts[parents[nodes]]
        margins[1, 2] = np.bincount(level.suffixes, counts, len(levels[1]))[level.suffixes[nodes]]
        margins[0, 2] = _count_outer_pairs(levels[1].parents()[parents], level.words, counts, nodes)
    return margins


def _count_outer_pairs(firsts: U32, lasts: U32, counts: Array, nodes: Array) -> F64:
    """Return, for each of `nodes`, the total count of trigrams with its first and last word."""
    keys = firsts.astype(np.uint64) << np.uint64(32) | lasts
    wanted, chosen = np.unique(keys[nodes], return_inverse=True)
    places = wanted.searchsorted(keys)
    found = np.append(wanted, np.uint64(0))[places] == keys
    return np.bincount(places[found], counts[found], len(wanted))[chosen].astype(float)
