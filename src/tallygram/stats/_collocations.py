"""Words that keep each other company."""

from collections.abc import Sequence

import numpy as np

from tallygram._arrays import F64, U32, Array, Mask, run_sums
from tallygram._table import Table
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus._terms import StopWords, Terms, folded_terms, of_kind, stop_list, stopped
from tallygram.errors import OptionError, _check_range
from tallygram.ngrams._counting import Counts, count_ngrams
from tallygram.ngrams._symbols import SYMBOLS, mark_sentences
from tallygram.ngrams._trie import made_of, spell_out, tally
from tallygram.reading._documents import Texts, no_text
from tallygram.stats._association import MEASURES, Margins, measure_name
from tallygram.text._language import titles
from tallygram.text._stop_words import plain_form

_WIDEST_WINDOW = 100


def collocations(
    corpus: Corpus | Texts,
    n: int = 2,
    *,
    measure: str | None = None,
    min_count: int = 3,
    top: int | None = None,
    stop_words: StopWords = None,
    keep_case: bool | None = None,
    names: bool = True,
) -> Table:
    """The `ngram`, `count` and `score` of bigrams or trigrams, best first.

    N is the number of n-grams within sentences, and a word's count is that in its own slot. The
    filters choose among the n-grams, and change no count. Punctuation and numbers are never listed.

    Args:
        measure: log-likelihood, pmi, t, chi-square or log-dice; see `association`. By default
            log-likelihood; but t for trigrams, whose G² is high if any two of the words are close.
        stop_words: no n-gram starts or ends with one. By default the language's, with titles such
            as "Mr."; `()` for none.
        keep_case: by default case is folded, but not for the whitespace tokenizer.
        names: False leaves out the words that are nearly always capitalised.
    """
    _check_range("n", n, 2, 3)
    measure = measure or ("log-likelihood" if n == 2 else "t")
    corpus, (terms, ids), words, content = _prepared(
        corpus, stop_words, keep_case, names, measure, min_count, top
    )
    skip = len(SYMBOLS)
    tokens = mark_sentences(corpus.token_ids, corpus.sentence_offsets, ids + np.uint32(skip))[0]
    levels = count_ngrams(tokens, len(terms) + skip, n)
    counts = levels[-1].counts * made_of(levels, np.arange(len(levels[0])) >= skip)[-1]
    nodes = np.flatnonzero(counts >= min_count)
    columns = [column - skip for column in spell_out(levels, nodes)]
    wanted = content[columns[0]] & words[columns[-2]] & content[columns[-1]]
    nodes, columns = nodes[wanted], [column[wanted] for column in columns]
    margins = _margins(levels, counts, nodes, [column + skip for column in columns])
    rows, scores = _ranked(margins, measure, top)
    ngrams = map(" ".join, zip(*(terms._spell(column[rows]) for column in columns), strict=True))
    return Table(ngram=list(ngrams), count=counts[nodes[rows]].tolist(), score=scores)


def collocates(
    corpus: Corpus | Texts,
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
) -> Table:
    """The `word`s within so many tokens of a word, in its sentence, with `count` and `score`.

    The table compares the tokens inside any window with all the others (Evert's surface
    co-occurrence); log-dice uses the two words' own counts. Options are as for `collocations`.
    """
    _check_range("left", left, 0, _WIDEST_WINDOW)
    _check_range("right", right, 0 if left else 1, _WIDEST_WINDOW)
    corpus, (terms, ids), _, content = _prepared(
        corpus, stop_words, keep_case, names, measure, min_count, top
    )
    if len(word.split()) != 1:
        raise OptionError(f"collocates are of one word, not {word!r}")
    node = terms._id(
        word if terms is corpus.vocabulary and not corpus.tokenizer.lowercase else plain_form(word)
    )
    tokens = ids[corpus.token_ids]
    places = np.flatnonzero(tokens == node)
    sentences = corpus.sentence_offsets.searchsorted(places, "right")
    first, stop = corpus.sentence_offsets[sentences - 1], corpus.sentence_offsets[sentences]
    inside = np.zeros(len(tokens), bool)
    for step in range(-left, right + 1):
        inside[(places + step)[(first <= places + step) & (places + step < stop)]] = True
    inside[places] = False
    together = tally(tokens[inside], len(terms))
    found = np.flatnonzero((together >= min_count) & content)
    span = len(places) if measure_name(measure) == "log-dice" else inside.sum()
    counts = {(): len(tokens) - len(places), (0,): span, (1,): tally(tokens, len(terms))[found]}
    rows, scores = _ranked(Margins({**counts, (0, 1): together[found]}), measure, top)
    return Table(word=terms._spell(found[rows]), count=together[found[rows]].tolist(), score=scores)


def _prepared(
    corpus: Corpus | Texts,
    stops: StopWords,
    keep_case: bool | None,
    names: bool,
    measure: str,
    min_count: int,
    top: int | None,
) -> tuple[Corpus, Terms, Mask, Mask]:
    """The corpus, its terms, which of those may be listed, and which may start or end an n-gram."""
    measure_name(measure)
    _check_range("min_count", min_count, 1)
    _check_range("top", top, 0)
    corpus = as_corpus(corpus)
    if not corpus.n_tokens:
        raise no_text(corpus._source)
    language = corpus.tokenizer.language
    keep_case = corpus.tokenizer.scheme == "whitespace" if keep_case is None else keep_case
    terms = folded_terms(corpus.vocabulary, not keep_case)
    words = of_kind(terms.vocabulary, "word")
    if not names:
        words[terms.ids[_are_names(corpus)]] = False
    listed = stop_list(stops, language) | (titles(language) if stops is None else set())
    return corpus, terms, words, words & ~stopped(terms.vocabulary, listed)


def _are_names(corpus: Corpus) -> Mask:
    """The types whose word is capitalised nine times in ten, where it starts no sentence."""
    inner = np.delete(
        corpus.token_ids, corpus.sentence_offsets[:-1][np.diff(corpus.sentence_offsets) > 0]
    )
    counts = tally(inner, corpus.n_types)
    capital = np.array([word[:1].isupper() for word in corpus.vocabulary], bool)
    ids = folded_terms(corpus.vocabulary).ids
    names: Mask = (np.bincount(ids, counts * capital) > 0.9 * np.bincount(ids, counts))[ids]
    return names


def _margins(
    levels: Sequence[Counts], counts: Array, nodes: Array, columns: Sequence[Array]
) -> Margins:
    """Each margin of the chosen n-grams, as a sum over all n-grams."""
    level, size = levels[-1], len(levels[0])
    contexts = run_sums(counts, level.starts)
    firsts = contexts if len(levels) == 2 else run_sums(contexts, levels[1].starts)
    lasts = np.bincount(level.words, counts, size)
    margins = {(): contexts.sum(), (0,): firsts[columns[0]], (len(levels) - 1,): lasts[columns[-1]]}
    margins[tuple(range(len(levels)))] = counts[nodes]
    if len(levels) == 3:
        parents = level.parents()
        margins[1,] = np.bincount(levels[1].words, contexts, size)[columns[1]]
        margins[0, 1] = contexts[parents[nodes]]
        margins[1, 2] = np.bincount(level.suffixes, counts, len(levels[1]))[level.suffixes[nodes]]
        margins[0, 2] = _outer_pairs(levels[1].parents()[parents], level.words, counts, nodes)
    return Margins(margins)


def _outer_pairs(firsts: U32, lasts: U32, counts: Array, nodes: Array) -> F64:
    """For the chosen trigrams, the count of all that have the same first and last word."""
    keys = firsts.astype(np.uint64) << np.uint64(32) | lasts
    wanted, chosen = np.unique(keys[nodes], return_inverse=True)
    places = wanted.searchsorted(keys)
    found = np.append(wanted, np.uint64(0))[places] == keys
    return np.bincount(places[found], counts[found], len(wanted))[chosen].astype(float)


def _ranked(margins: Margins, measure: str, top: int | None) -> tuple[Array, list[float]]:
    """The best rows and their scores. Unsigned measures leave out words that avoid each other."""
    measure = measure_name(measure)
    scores = MEASURES[measure](margins)
    rows = np.lexsort([-margins.observed, -scores])
    if measure in ("log-likelihood", "chi-square"):
        rows = rows[(margins.observed >= margins.expected * (1 - 1e-9))[rows]]
    return rows[:top], scores[rows[:top]].tolist()
