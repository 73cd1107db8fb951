"""The hidden Markov tagger, after Brants's TnT (2000)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array, Mask, offsets_of
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTable
from tallygram.errors import InputError, argument
from tallygram.storage._validation import check_required
from tallygram.tables._table import Table
from tallygram.tagging.pos import _viterbi
from tallygram.tagging.pos._training_data import (
    Label,
    TagCounts,
    TrainingData,
    choose_labels,
    main_tags,
)
from tallygram.tagging.sequence._words import TokenSequences

# Transitions are a dense table, so trigrams limit the number of tags.
_MOST_TRIGRAM_TAGS = 200
# An unknown word's tags are guessed from the words seen at most this often that end as it does.
_RARE_COUNT = 10
_LONGEST_SUFFIX = 5
# P(tag | word) is built in steps. Each step interpolates its counts with the estimate of the step
# before, which weighs as much as this many occurrences. The steps are: each suffix, with the next
# shorter one; the word in another case, with its suffixes; and the word itself, with its other
# case.
_SHORTER_SUFFIX_WEIGHT, _SUFFIX_WEIGHT, _OTHER_CASE_WEIGHT = 8.0, 1.5, 0.5
# A tag is not tried for a word if its probability is below this fraction of the best tag's.
_BEAM = 1e-3


@dataclass(frozen=True)
class HiddenMarkovModel:
    """A hidden Markov model over bigrams or trigrams of tags.

    Attributes:
        trigrams: rows of three tag ids and a count. The id after the last tag's stands for the
            start or end of a sentence.
        lexicon: the counts of each word's labels.
        suffixes: the counts of labels for the suffixes of rare words.
    """

    labels: Sequence[Label]
    order: int
    trigrams: U32
    lexicon: TagCounts
    suffixes: TagCounts

    @classmethod
    def train(cls, gold: TrainingData, order: int) -> "HiddenMarkovModel":
        """Count the trigrams of tags, each word's tags, and the tags of rare words' suffixes."""
        names, main_tag_ids = main_tags(gold.labels)
        if order == 3 and len(names) > _MOST_TRIGRAM_TAGS:
            raise InputError(
                f"{len(names)} tags are too many for trigrams; use {argument('--order 2')} or "
                f"{argument('--tags upos')}"
            )
        words, boundary = gold.words, len(names)
        marked = np.insert(main_tag_ids[gold.label_ids], np.repeat(words.sentences, 2), boundary)
        rows = np.stack([marked[:-2], marked[1:-1], marked[2:]], 1)
        rows, counts = np.unique(
            rows[(rows[:, 1] != boundary) | (rows[:, 0] == boundary) & (rows[:, 2] != boundary)],
            axis=0,
            return_counts=True,
        )
        rare = (np.bincount(words.tokens) <= _RARE_COUNT)[words.tokens]
        endings = [
            key
            for length in range(_LONGEST_SUFFIX + 1)
            for key in _suffix_keys(words.types, length)
        ]
        indexes = words.tokens[rare] + len(words.types) * np.arange(_LONGEST_SUFFIX + 1)[:, None]
        label_ids = np.tile(gold.label_ids[rare], _LONGEST_SUFFIX + 1)
        used, indexes = np.unique(indexes.ravel(), return_inverse=True)
        suffixes = TagCounts.of(
            WordTable(WordList.from_words(endings[i] for i in used)), indexes, label_ids
        )
        lexicon = TagCounts.of(words.types, words.tokens, gold.label_ids)
        return cls(
            gold.labels, order, np.column_stack([rows, counts]).astype(np.uint32), lexicon, suffixes
        )

    def knows(self, words: TokenSequences) -> Mask:
        """Return a mask of the word types that were in the training text."""
        return self.lexicon.has(words)

    def tag(self, words: TokenSequences) -> Array:
        """Return the labels that maximise the product of P(word | tag) P(tag | earlier tags)."""
        offsets, tags, emissions = self.emissions(words)
        best = np.empty(len(words.tokens), np.int32)
        logs = np.broadcast_to(np.log(self.transitions), (self.transitions.shape[-1],) * 3)
        _viterbi.best_paths(words.tokens, words.sentences, offsets, tags, emissions, logs, best)
        rows = self.lexicon.rows_of(words)[words.tokens]
        return choose_labels(best, rows, self.lexicon, self._main_tag_ids)

    def emissions(self, words: TokenSequences) -> tuple[I64, Array, F64]:
        """Return each word type's candidate tags and emission scores, as (offsets, tags, scores).

        A score is log(P(tag | word) / P(tag)), which differs from log P(word | tag) only by a
        constant for the word.
        """
        priors = self._tag_totals / self._tag_totals.sum()
        guess = np.tile(priors, (len(words.types), 1))
        for length in range(_LONGEST_SUFFIX + 1):
            rows = self.suffixes.strings.ids(WordList.from_words(_suffix_keys(words.types, length)))
            guess = _interpolate(
                self.suffixes.count_matrix(rows, self._main_tag_ids), guess, _SHORTER_SUFFIX_WEIGHT
            )
        exact, lower = (
            self.lexicon.strings.ids(forms) for forms in (words.types.word_list, words.lower)
        )
        titled = self.lexicon.strings.ids(WordList.from_words(word.title() for word in words.types))
        other = np.where(
            (lower != exact) & (lower != MISSING), lower, np.where(titled != exact, titled, MISSING)
        )
        others = self.lexicon.count_matrix(other.astype(np.uint32), self._main_tag_ids)
        others *= np.minimum(1, 3 / np.maximum(others.sum(1, keepdims=True), 1))
        probabilities = _interpolate(
            self.lexicon.count_matrix(exact, self._main_tag_ids),
            _interpolate(others, guess, _SUFFIX_WEIGHT),
            _OTHER_CASE_WEIGHT,
        )
        tried = probabilities >= _BEAM * probabilities.max(1, keepdims=True)
        tags = np.nonzero(tried)[1].astype(np.int32)
        return offsets_of(tried.sum(1)), tags, np.log(probabilities[tried] / priors[tags])

    @cached_property
    def _main_tag_ids(self) -> Array:
        """The id of each label's main tag."""
        return main_tags(self.labels)[1]

    @cached_property
    def _tag_totals(self) -> Array:
        """The number of training tokens that have each main tag."""
        return np.bincount(
            self._main_tag_ids[self.lexicon.labels],
            self.lexicon.counts,
            self._main_tag_ids.max() + 1,
        )

    @cached_property
    def counts(self) -> F64:
        """How often each tag follows each tag, or each pair of tags."""
        table = np.zeros((len(self._tag_totals) + 1,) * self.order)
        np.add.at(table, tuple(self.trigrams.T[3 - self.order : 3]), self.trigrams[:, 3])
        return table

    @cached_property
    def transitions(self) -> F64:
        """P(tag | earlier tags): each order's counts, interpolated with the order below's."""
        probabilities = np.full(len(self._tag_totals) + 1, 1 / (len(self._tag_totals) + 1))
        for dropped in reversed(range(self.order)):
            counts = self.counts.sum(tuple(range(dropped)))
            probabilities = _interpolate(
                counts,
                probabilities,
                3 * np.maximum(np.count_nonzero(counts, -1, keepdims=True), 1),
            )
        return probabilities

    def tables(self) -> dict[str, Table]:
        """Return the model's parameters as four tables, by name.

        Three give the transitions' counts, relative frequencies and probabilities, with a row for
        each context seen and a column for each next tag. The fourth, `emissions`, has a row for
        each pair of a word and a tag.
        """
        names = main_tags(self.labels)[0]
        contexts = [*names, "<s>"]
        if self.order == 3:
            contexts = [f"{first} {second}" for first in contexts for second in contexts]
        seen = np.flatnonzero(self.counts.sum(-1))

        def matrix(values: Array) -> Table:
            columns = values.reshape(len(contexts), -1)[seen].T.tolist()
            return Table(
                **{"previous tags": [contexts[row] for row in seen]},
                **dict(zip([*names, "</s>"], columns, strict=True)),
            )

        pairs, indexes = np.unique(
            self.lexicon.row_tag_keys(self._main_tag_ids), return_inverse=True
        )
        counts, tags = np.bincount(indexes, self.lexicon.counts), pairs & 0xFFFF
        emissions = Table(
            word=self.lexicon.strings.spell(pairs >> 16),
            tag=[names[tag] for tag in tags.tolist()],
            count=counts.astype(int).tolist(),
            probability=(counts / self._tag_totals[tags]).tolist(),
        )
        return {
            "transition-counts": matrix(self.counts.astype(int)),
            "transition-relative-frequencies": matrix(
                self.counts / np.maximum(self.counts.sum(-1, keepdims=True), 1)
            ),
            "transition-probabilities": matrix(self.transitions),
            "emissions": emissions,
        }

    def serialize(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the metadata and the arrays that store this model in a container."""
        arrays = self.lexicon.arrays("lexicon") | self.suffixes.arrays("suffixes")
        return {"order": self.order}, arrays | {"trigrams": self.trigrams.ravel()}

    @classmethod
    def from_saved(
        cls, labels: Sequence[Label], meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> "HiddenMarkovModel":
        """Rebuild a model from the result of `serialize`, or raise ValueError if it is invalid."""
        lexicon, suffixes = (
            TagCounts.from_arrays(arrays, name, len(labels)) for name in ("lexicon", "suffixes")
        )
        check_required(meta, {"order": int})
        if (order := meta["order"]) not in (2, 3):
            raise ValueError("the order must be 2 or 3")
        model = cls(labels, order, arrays["trigrams"].reshape(-1, 4), lexicon, suffixes)
        if order == 3 and len(model._tag_totals) > _MOST_TRIGRAM_TAGS:
            raise ValueError("there are too many tags for trigrams")
        if not model._tag_totals.all() or not model.counts.any():
            raise ValueError("a tag has no count")
        return model


def _suffix_keys(words: WordTable, length: int) -> list[str]:
    """Return each word's key in the suffix table: its shape, `length`, and its last letters."""
    return [
        f"{_word_shape(word)}{length}{word.lower()[-length:] if length else ''}" for word in words
    ]


def _word_shape(word: str) -> str:
    """Return a code for a word's shape, such as `A-` for `Anglo-Saxon`.

    The code gives its digits or case, and then marks a hyphen and a web or email address.
    """
    if not word.isalpha() and any(map(str.isdigit, word)):
        return "9" if word[0].isdigit() else "a9"
    if word.isupper():
        shape = "AA"
    elif word[:1].isupper():
        shape = "A"
    else:
        shape = "a" if word.islower() else "."
    if "-" in word:
        shape += "-"
    if "@" in word or "/" in word or "." in word[1:-1]:
        shape += "@"
    return shape


def _interpolate(counts: Array, prior: Array, weight: Array | float) -> F64:
    """Return relative frequencies, smoothed with `weight` pseudo-counts distributed as `prior`."""
    blended: F64 = (counts + weight * prior) / (counts.sum(-1, keepdims=True) + weight)
    return blended
