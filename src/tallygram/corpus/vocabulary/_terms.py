"""Maps a corpus's word types to the terms that an analysis counts, and finds stop words.

Case folding and stemming are done once for each word type, and not for each token.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram.basics._arrays import U8, U32, Mask
from tallygram.basics._cache import cached_per_object
from tallygram.corpus.vocabulary._token_arrays import look_up_ids, renumber_ids, runs_of
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable, WordTableBuilder
from tallygram.reading._source_of import to_word_list
from tallygram.text.rules._language import builtin_stop_words, titles_of
from tallygram.text.rules._tokens_fast import classify
from tallygram.text.tokenizer._schemes import SCHEMES
from tallygram.text.tokenizer._spans import KINDS
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import make_line_tokenizer
from tallygram.text.unicode._canonical_form import plain_form
from tallygram.text.unicode._properties import properties
from tallygram.text.words._stems import stem
from tallygram.text.words._stop_words import stop_words

# A `stop_words` argument is a collection of words or a language code. None means the list of the
# text's own language, if it has one.
StopWords: TypeAlias = str | Collection[str] | None

# This suffix marks a word type whose part of speech was not asked for. Such a type is counted, but
# not listed.
OTHER_POS = "\x1f"


class Terms(NamedTuple):
    """A map from word types to folded or stemmed terms: type i becomes `vocabulary[ids[i]]`."""

    vocabulary: WordTable
    ids: U32


def folded_terms(types: WordTable, fold: bool = True) -> Terms:
    """Map each word type to its lower case, with straight apostrophes.

    The case rules are those of the table's language. Unless `fold`, each type is its own term.
    """
    if not fold:
        return Terms(types, np.arange(len(types), dtype=np.uint32))
    return _fold_types(types)


@cached_per_object
def _fold_types(types: WordTable) -> Terms:
    """Fold the case of the word types, reusing the result for a table that they came from."""
    if types.whole:
        vocabulary, ids = folded_terms(types.whole[0])
        ids, used = renumber_ids(look_up_ids(ids, types.whole[1]), len(vocabulary))
        terms = Terms(vocabulary.part(used), ids)
    else:
        lines = types.word_list.lines().decode(errors="replace")
        terms = _merge_duplicates(WordList.from_lines(plain_form(lines, types.language).encode()))
    terms.vocabulary.language, terms.vocabulary.is_folded = types.language, True
    return terms


def stemmed_terms(types: WordTable, language: str) -> Terms:
    """Map each word type to its Snowball stem. Types with the same stem share a term id."""
    return _merge_duplicates(stem_each_type(types, language))


def stem_each_type(types: WordTable, language: str) -> WordList:
    """Return the Snowball stem of each word type, in order and with any repeats."""
    return WordList.from_lines("\n".join([*stem(types.strings, language), ""]).encode())


def _merge_duplicates(words: WordList) -> Terms:
    """Return the distinct words as terms, with the term id of each of the given words."""
    builder = WordTableBuilder(len(words.offsets))
    ids = builder.add(words)
    return Terms(builder.finish(), ids)


def mask_of_kind(terms: WordTable, *kinds: str) -> Mask:
    """Return a mask of the terms that are of any of these `KINDS`, such as "word" or "number"."""
    return np.isin(range(len(KINDS)), [KINDS.index(kind) for kind in kinds]).take(
        _classify_terms(terms)
    )


@cached_per_object
def _classify_terms(terms: WordTable) -> U8:
    """Return each term's kind, as an index into `KINDS`."""
    if terms.whole:
        return _classify_terms(terms.whole[0]).take(terms.whole[1])
    kinds, spans = np.empty(len(terms), np.uint8), terms.word_list.spans()
    # A term's kind is judged without the `OTHER_POS` at its end.
    # An empty first term, as a damaged file may have, has no last byte, so the index is clipped.
    last_bytes = terms.word_list.text.take(spans[1::2] - 1, mode="clip")
    spans[1::2] -= mask_of_other_pos(terms) & (last_bytes == ord(OTHER_POS))
    classify(terms.word_list.text, spans, kinds, properties())
    return kinds


def mask_of_other_pos(terms: WordTable) -> Mask:
    """Return a mask of the terms that contain the `OTHER_POS` suffix on any of their words."""
    text, offsets = terms.word_list
    marked = np.zeros(len(terms), bool)
    marked[runs_of(offsets, np.flatnonzero(text == ord(OTHER_POS)))] = True
    return marked


def stop_list(stops: StopWords, tokenizer: Tokenizer) -> frozenset[str]:
    """Return the plain forms of the tokens that a `stop_words` argument stands for.

    A stop word that the tokenizer splits stands for its parts too: `I'm` for `i` and `'m`.
    """
    language = tokenizer.language
    if isinstance(stops, str):
        listed = frozenset() if stops in ("", "none") else stop_words(stops)
    else:
        words = builtin_stop_words(language) if stops is None else to_word_list(stops)
        listed = frozenset(plain_form(word, language) for word in words)
    # Characters and subwords occur in other words too, so they must not become stop words.
    if not listed or SCHEMES[tokenizer.scheme].splits_words:
        return listed
    # A tokenizer's function may be missing or unhashable, so the cache is bypassed.
    if SCHEMES[tokenizer.scheme].takes_function:
        return _add_parts.__wrapped__(listed, tokenizer) if tokenizer.function else listed
    return _add_parts(listed, tokenizer)


@lru_cache(16)
def _add_parts(words: frozenset[str], tokenizer: Tokenizer) -> frozenset[str]:
    """Return the stop words together with the tokens that the tokenizer splits them into.

    The only punctuation that is added is a `'` or `-` from inside a word. A title such as `Mr` is
    returned both with and without its period.
    """
    found, split = set(words), make_line_tokenizer(tokenizer)
    # Out of context, the linguistic tokenizer takes the period off `no.`, which is not `no`.
    fewest = 2 if SCHEMES[tokenizer.scheme].uses_language_rules else 1
    for word in words:
        if len(word.split()) == 1:
            tokens = plain_form(split(word).decode(), tokenizer.language).split()
            parts = [token for token in tokens if any(map(str.isalnum, token))]
            if len(parts) >= fewest:
                found.update(parts, {"'", "-"}.intersection(tokens[1:-1]))
    if SCHEMES[tokenizer.scheme].uses_language_rules:
        for title in words & titles_of(tokenizer.language):
            found.update({title.removesuffix("."), title.removesuffix(".") + "."})
    return frozenset(found)


def given_stop_list(stops: StopWords, tokenizer: Tokenizer) -> frozenset[str]:
    """Return the stop words as `stop_list` does, except that None means no stop words."""
    return stop_list(() if stops is None else stops, tokenizer)


def stops_and_titles(stops: StopWords, tokenizer: Tokenizer) -> frozenset[str]:
    """Return the stop words as `stop_list` does, adding titles like `Mr.` to the default list."""
    listed = stop_list(stops, tokenizer)
    return listed | titles_of(tokenizer.language) if stops is None else listed


def find_stop_words(terms: WordTable, listed: frozenset[str]) -> Mask:
    """Return a mask of the terms that are stop words, ignoring case. `stop_list` gives `listed`."""
    if not listed:
        return np.zeros(len(terms), bool)
    if terms.whole:
        return find_stop_words(terms.whole[0], listed).take(terms.whole[1])
    plain = folded_terms(terms, not terms.is_folded)
    found = np.zeros(len(plain.vocabulary) + 1, bool)
    found[plain.vocabulary.ids(WordList.from_words(listed), len(plain.vocabulary))] = True
    return found.take(plain.ids)
