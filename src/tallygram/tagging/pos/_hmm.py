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
from tallygram.tagging.pos._training_data import Gold, Label, TagCounts, labels_for, main_tags
from tallygram.tagging.sequence._words import TokenSequences

# Transitions are a dense table, so trigrams limit the number of tags.
_MOST_TRIGRAM_TAGS = 200
# An unknown word's tags are guessed from the words seen at most _RARE times that end as it does.
_RARE = 10
_LONGEST_SUFFIX = 5
# P(tag | word) is built in steps. Each step blends its counts with the step before, which weighs
# as much as this many occurrences: a suffix with the next shorter one (_SHORTER); the word in
# another case with its suffixes (_SUFFIX); and the word itself with its other case (_OTHER_CASE).
_SHORTER, _SUFFIX, _OTHER_CASE = 8.0, 1.5, 0.5
# A tag this much less likely than a word's best is not tried.
_BEAM = 1e-3


@dataclass(frozen=True)
class HiddenMarkovModel:
    """A tagger of bigrams or trigrams of tags.

    `trigrams` has rows of three tags and a count. The number after the last tag's stands for the
    start or end of a sentence.
    """

    labels: Sequence[Label]
    order: int
    trigrams: U32
    lexicon: TagCounts
    suffixes: TagCounts

    @classmethod
    def train(cls, gold: Gold, order: int) -> "HiddenMarkovModel":
        """Count the trigrams of tags, each word's tags, and the tags of rare words' suffixes."""
        names, groups = main_tags(gold.labels)
        if order == 3 and len(names) > _MOST_TRIGRAM_TAGS:
            raise InputError(
                f"{len(names)} tags are too many for trigrams; use {argument('--order 2')} or "
                f"{argument('--tags upos')}"
            )
        words, edge = gold.words, len(names)
        marked = np.insert(groups[gold.answers], np.repeat(words.sentences, 2), edge)
        rows = np.stack([marked[:-2], marked[1:-1], marked[2:]], 1)
        rows, counts = np.unique(
            rows[(rows[:, 1] != edge) | (rows[:, 0] == edge) & (rows[:, 2] != edge)],
            axis=0,
            return_counts=True,
        )
        rare = (np.bincount(words.tokens) <= _RARE)[words.tokens]
        endings = [
            key for length in range(_LONGEST_SUFFIX + 1) for key in _endings(words.types, length)
        ]
        places = words.tokens[rare] + len(words.types) * np.arange(_LONGEST_SUFFIX + 1)[:, None]
        answers = np.tile(gold.answers[rare], _LONGEST_SUFFIX + 1)
        used, places = np.unique(places.ravel(), return_inverse=True)
        suffixes = TagCounts.of(
            WordTable(WordList.from_words(endings[i] for i in used)), places, answers
        )
        lexicon = TagCounts.of(words.types, words.tokens, gold.answers)
        return cls(
            gold.labels, order, np.column_stack([rows, counts]).astype(np.uint32), lexicon, suffixes
        )

    def knows(self, words: TokenSequences) -> Mask:
        """Which types were in the training text."""
        return self.lexicon.has(words)

    def tag(self, words: TokenSequences) -> Array:
        """The labels that maximise the product of P(word | tag) P(tag | earlier tags)."""
        offsets, tags, emissions = self.emissions(words)
        best = np.empty(len(words.tokens), np.int32)
        logs = np.broadcast_to(np.log(self.transitions), (self.transitions.shape[-1],) * 3)
        _viterbi.best_paths(words.tokens, words.sentences, offsets, tags, emissions, logs, best)
        rows = self.lexicon.rows_of(words)[words.tokens]
        return labels_for(best, rows, self.lexicon, self._groups)

    def emissions(self, words: TokenSequences) -> tuple[I64, Array, F64]:
        """Each type's possible tags, and log P(tag | word) / P(tag): P(word | tag), to scale."""
        priors = self._totals / self._totals.sum()
        guess = np.tile(priors, (len(words.types), 1))
        for length in range(_LONGEST_SUFFIX + 1):
            rows = self.suffixes.strings.ids(WordList.from_words(_endings(words.types, length)))
            guess = _blend(self.suffixes.dense(rows, self._groups), guess, _SHORTER)
        exact, lower = (
            self.lexicon.strings.ids(forms) for forms in (words.types.word_list, words.lower)
        )
        titled = self.lexicon.strings.ids(WordList.from_words(word.title() for word in words.types))
        other = np.where(
            (lower != exact) & (lower != MISSING), lower, np.where(titled != exact, titled, MISSING)
        )
        others = self.lexicon.dense(other.astype(np.uint32), self._groups)
        others *= np.minimum(1, 3 / np.maximum(others.sum(1, keepdims=True), 1))
        chances = _blend(
            self.lexicon.dense(exact, self._groups), _blend(others, guess, _SUFFIX), _OTHER_CASE
        )
        tried = chances >= _BEAM * chances.max(1, keepdims=True)
        tags = np.nonzero(tried)[1].astype(np.int32)
        return offsets_of(tried.sum(1)), tags, np.log(chances[tried] / priors[tags])

    @cached_property
    def _groups(self) -> Array:
        return main_tags(self.labels)[1]

    @cached_property
    def _totals(self) -> Array:
        return np.bincount(
            self._groups[self.lexicon.labels], self.lexicon.counts, self._groups.max() + 1
        )

    @cached_property
    def counts(self) -> F64:
        """How often each tag follows each tag, or each pair of tags."""
        table = np.zeros((len(self._totals) + 1,) * self.order)
        np.add.at(table, tuple(self.trigrams.T[3 - self.order : 3]), self.trigrams[:, 3])
        return table

    @cached_property
    def transitions(self) -> F64:
        """P(tag | earlier tags): each order's counts, interpolated with the order below's."""
        chances = np.full(len(self._totals) + 1, 1 / (len(self._totals) + 1))
        for dropped in reversed(range(self.order)):
            counts = self.counts.sum(tuple(range(dropped)))
            chances = _blend(
                counts, chances, 3 * np.maximum(np.count_nonzero(counts, -1, keepdims=True), 1)
            )
        return chances

    def tables(self) -> dict[str, Table]:
        """Three tables of transitions with a column a tag, and one with a row for each emission."""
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

        pairs, places = np.unique(self.lexicon.pairs(self._groups), return_inverse=True)
        counts, tags = np.bincount(places, self.lexicon.counts), pairs & 0xFFFF
        emissions = Table(
            word=self.lexicon.strings.spell(pairs >> 16),
            tag=[names[tag] for tag in tags.tolist()],
            count=counts.astype(int).tolist(),
            probability=(counts / self._totals[tags]).tolist(),
        )
        return {
            "transition-counts": matrix(self.counts.astype(int)),
            "transition-relative-frequencies": matrix(
                self.counts / np.maximum(self.counts.sum(-1, keepdims=True), 1)
            ),
            "transition-probabilities": matrix(self.transitions),
            "emissions": emissions,
        }

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """For a container's header, and its arrays."""
        arrays = self.lexicon.arrays("lexicon") | self.suffixes.arrays("suffixes")
        return {"order": self.order}, arrays | {"trigrams": self.trigrams.ravel()}

    @classmethod
    def from_saved(
        cls, labels: Sequence[Label], meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> "HiddenMarkovModel":
        """The reverse of `saved`."""
        lexicon, suffixes = (
            TagCounts.from_arrays(arrays, name, len(labels)) for name in ("lexicon", "suffixes")
        )
        check_required(meta, {"order": int})
        if (order := meta["order"]) not in (2, 3):
            raise ValueError("the order must be 2 or 3")
        model = cls(labels, order, arrays["trigrams"].reshape(-1, 4), lexicon, suffixes)
        if order == 3 and len(model._totals) > _MOST_TRIGRAM_TAGS:
            raise ValueError("there are too many tags for trigrams")
        if not model._totals.all() or not model.counts.any():
            raise ValueError("a tag has no count")
        return model


def _endings(words: WordTable, length: int) -> list[str]:
    """Each word's key in the suffix table: its shape, `length`, and that many final letters."""

    return [f"{_shape(word)}{length}{word.lower()[-length:] if length else ''}" for word in words]


def _shape(word: str) -> str:
    """Such as `A-` for `Anglo-Saxon`: digits or case, then marks for a hyphen and an address."""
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


def _blend(counts: Array, guess: Array, weight: Array | float) -> F64:
    """Relative frequencies, as if `weight` more cases had been spread as the guess is."""
    blended: F64 = (counts + weight * guess) / (counts.sum(-1, keepdims=True) + weight)
    return blended
