"""The counts that a model is made from: which words it will know, and their n-grams."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram._arrays import U32, Array
from tallygram._progress import note_stage
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus._vocabulary import Vocabulary, WordList
from tallygram.errors import InputError, _check_range, _warn
from tallygram.ngrams._counting import Counts, count_ngrams, without_word
from tallygram.ngrams._counts_file import CountsFile
from tallygram.ngrams._symbols import (
    BOS,
    SYMBOLS,
    UNK,
    mark_sentences,
    model_vocabulary,
    without_marks,
)
from tallygram.ngrams._trie import HIGHEST_ORDER, tally
from tallygram.reading._documents import Texts, no_text
from tallygram.text._tokenizer import Tokenizer

Source: TypeAlias = Corpus | CountsFile | Texts


@dataclass(frozen=True)
class VocabularyRule:
    """Which words a model knows, and whether the others are `<unk>` or are left out."""

    size: int | None = None
    min_count: int | None = None
    words: Collection[str] | None = None
    closed: bool = False

    def __post_init__(self) -> None:
        _check_range("vocab_size", self.size, 1)
        _check_range("min_count", self.min_count, 1)
        if isinstance(self.words, str):
            raise TypeError("vocab takes a list of words, not one str")


class Counted(NamedTuple):
    """Counts of orders 1 and up, over a model's vocabulary."""

    vocabulary: Vocabulary
    levels: list[Counts]
    tokenizer: Tokenizer
    closed: bool


def opened(source: Source, tokenizer: Tokenizer | None = None) -> Corpus | CountsFile:
    """A corpus or counts as they are; anything else tokenized."""
    return source if isinstance(source, CountsFile) else as_corpus(source, tokenizer)


def count_source(source: Corpus | CountsFile, order: int, rule: VocabularyRule) -> Counted:
    """Choose the vocabulary, and count."""
    _check_range("order", order, 1, HIGHEST_ORDER)
    note_stage("counting")
    frequencies: Array
    if isinstance(source, Corpus):
        frequencies = tally(source.token_ids, source.n_types)
    else:
        frequencies = source._frequencies()
    vocabulary, ids = vocabulary_for(
        source._types(), frequencies, rule, source.tokenizer, source._source
    )
    levels = levels_of(source, ids, len(vocabulary), order, rule.closed)
    return Counted(vocabulary, levels, source.tokenizer, rule.closed)


def vocabulary_for(
    types: Vocabulary, frequencies: Array, rule: VocabularyRule, tokenizer: Tokenizer, source: str
) -> tuple[Vocabulary, U32]:
    """A model's vocabulary and each type's id in it, unless that leaves nothing to learn from."""
    vocabulary, ids = _choose(types, frequencies, rule, tokenizer)
    known = ids >= len(SYMBOLS)
    if not frequencies[known | (ids == UNK)].any():
        raise no_text(source)
    if not frequencies[known].any() and rule != VocabularyRule():
        raise InputError(f"{source}: none of its words is in the vocabulary; widen that")
    return vocabulary, ids


def warn_of_marks(source: str) -> None:
    """For a text that has sentence marks written in it."""
    _warn(f"{source}: left out the <s> and </s> in the text; sentences get their own")


def levels_of(
    source: Corpus | CountsFile, ids: U32, size: int, order: int, closed: bool
) -> list[Counts]:
    """The counts, with each of the source's words standing for one of `size` ids."""
    if isinstance(source, CountsFile):
        levels = source._levels(ids, size, order)
    else:
        tokens, sentences = without_marks(source.token_ids, source.sentence_offsets, ids)
        if len(tokens) < source.n_tokens:
            warn_of_marks(source._source)
        levels = count_ngrams(mark_sentences(tokens, sentences, ids)[0], size, order)
    levels[0].counts[BOS] = 0
    return without_word(levels, UNK) if closed else levels


def ids_in(vocabulary: Vocabulary, tokenizer: Tokenizer, types: Vocabulary) -> U32:
    """A model's id for each of a text's word types."""
    return vocabulary._ids(WordList.from_lines(tokenizer._fold(types._words.lines())), UNK)


def marked_sentences(corpus: Corpus, vocabulary: Vocabulary, tokenizer: Tokenizer) -> U32:
    """Held-out text as a model's ids, with sentence marks."""
    ids = ids_in(vocabulary, tokenizer, corpus.vocabulary)
    tokens, sentences = without_marks(corpus.token_ids, corpus.sentence_offsets, ids)
    if not len(tokens):
        raise no_text(corpus._source)
    return mark_sentences(tokens, sentences, ids)[0]


def folded(words: Collection[str], tokenizer: Tokenizer) -> WordList:
    """A user's words, as the tokenizer would count them."""
    return WordList.from_lines(tokenizer._fold(WordList.from_words(filter(None, words)).lines()))


def _choose(
    types: Vocabulary, frequencies: Array, rule: VocabularyRule, tokenizer: Tokenizer
) -> tuple[Vocabulary, U32]:
    """The vocabulary and each type's id in it. A listed word need not occur in the text."""
    chosen = frequencies >= (rule.min_count or 1)
    if rule.size is None and rule.words is None and chosen.all():
        return model_vocabulary(types._words)
    chosen &= model_vocabulary(WordList.from_words([]))[0]._ids(types._words) >= len(SYMBOLS)
    if rule.words is not None:
        listed = model_vocabulary(folded(rule.words, tokenizer))[0]
        ids = listed._ids(types._words, UNK)
        if rule.size is None and rule.min_count is None:
            return listed, ids
        chosen &= ids != UNK
    best = np.flatnonzero(chosen)
    best = best[np.argsort(-frequencies[best].astype(float), kind="stable")[: rule.size]]
    vocabulary = model_vocabulary(types._select(best)._words)[0]
    return vocabulary, vocabulary._ids(types._words, UNK)
