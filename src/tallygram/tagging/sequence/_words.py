"""Sentences as the taggers see them, and what is known of each word."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, run_sums
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._encode import Encoded
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import InputError
from tallygram.storage._container import read_container
from tallygram.storage._validation import check_types
from tallygram.tagging.sequence import _features
from tallygram.tagging.sequence._model import KeyTable
from tallygram.text.unicode._canonical_form import plain_form
from tallygram.text.unicode._normalize import normalized
from tallygram.text.unicode._properties import properties

DATA = Path(__file__).parents[1] / "data"

# What training/word_classes.py works out for English words: distributional clusters at three
# grains, how often the word is capitalised, its parts of speech in WordNet and MASC, and the
# kind of thing that it is in WordNet.
CLASSES = ("coarse", "middle", "fine", "capitals", "wordnet", "masc", "field")
ATTRIBUTES = (*_features.ATTRIBUTES, *CLASSES)


@dataclass(frozen=True)
class TokenSequences:
    """Tokens as places in a list of types, and where the sentences start among them.

    Attributes:
        documents: where those start among the sentences; None if each sentence stands alone.
    """

    types: WordTable
    tokens: U32
    sentences: I64
    documents: I64 | None = None

    @classmethod
    def of(cls, sentences: Iterable[list[str]]) -> "TokenSequences":
        """From lists of tokens."""
        sentences = list(sentences)
        corpus = Corpus.from_tokens(sentences)
        if corpus.n_tokens != sum(map(len, sentences)):
            raise InputError("a token is an empty string; leave it out")
        lines = normalized("NFC", corpus._types.word_list.lines().decode())
        return cls(
            WordTable(WordList.from_lines(lines.encode())),
            corpus.token_ids,
            corpus.sentence_offsets,
        )

    @classmethod
    def from_block(cls, encoded: Encoded) -> "TokenSequences":
        """From a tokenized block."""
        return cls(WordTable(encoded.types), encoded.tokens, encoded.sentences, encoded.documents)

    @cached_property
    def lower(self) -> WordList:
        """The types in their plain forms."""
        return WordList.from_lines(plain_form(self.types.word_list.lines().decode()).encode())

    @cached_property
    def initials(self) -> Array:
        """For each type: 2 if it starts with a capital, 1 if with a small letter, and else 0."""
        return np.array([2 * w[:1].isupper() + w[:1].islower() for w in self.types], np.uint8)

    @cached_property
    def styles(self) -> Array:
        """For each token: 0 if its sentence has no capital, 2 if over two thirds do, and else 1."""
        initials = self.initials[self.tokens]
        capitals, smalls = (run_sums(initials == kind, self.sentences) for kind in (2, 1))
        styles = (capitals > 0) + (capitals > 2 * smalls).astype(np.uint8)
        return np.repeat(styles, np.diff(self.sentences))

    @cached_property
    def described(self) -> U32:
        """A row of `_features.ATTRIBUTES` for each type."""
        out = np.empty((len(self.types), len(_features.ATTRIBUTES)), np.uint32)
        _features.describe(*self.types.word_list, *self.lower, properties(), out)
        return out

    def keys(self, attribute: str) -> U32:
        """The hash of each type as a "word", or in "lower" case."""
        return np.maximum(self.described[:, _features.ATTRIBUTES.index(attribute)], 1)

    def attributes(self, classes: "WordClasses", *extra: Array) -> U32:
        """For each token, a row of ATTRIBUTES and then of any `extra` values."""
        known = classes.of(self.keys("lower"))
        room = np.zeros((len(known), len(extra)), np.uint32)
        rows = np.concatenate([self.described, known, room], 1).take(self.tokens, 0)
        for column, values in enumerate(extra, len(ATTRIBUTES)):
            rows[:, column] = values
        return rows


@dataclass(frozen=True)
class WordClasses:
    """A row of small numbers for each word that is known, by a hash of the word."""

    keys: U32
    values: Array

    def of(self, keys: U32) -> Array:
        """The rows of these words; zeros for an unknown one."""
        return self.at(self.places(keys))

    def places(self, keys: U32) -> U32:
        """Their places among the rows, from 1; 0 for an unknown one."""
        return self._table.rows(keys.copy())

    def at(self, places: U32) -> Array:
        """The rows at such places."""
        return self._padded.take(places, 0)

    @cached_property
    def _table(self) -> KeyTable:
        return KeyTable(self.keys)

    @cached_property
    def _padded(self) -> Array:
        return np.pad(self.values, ((1, 0), (0, 0)))

    def arrays(self, name: str) -> dict[str, Array]:
        """For a container."""
        return {f"{name}.keys": self.keys, f"{name}.values": self.values.ravel()}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Array], name: str, width: int, dtype: str = "u2"
    ) -> "WordClasses":
        """The reverse of `arrays`."""
        check_types(arrays, u4=f"{name}.keys", **{dtype: f"{name}.values"})
        keys = arrays[f"{name}.keys"]
        return cls(keys, arrays[f"{name}.values"].reshape(len(keys), width))


def classes_for(language: str) -> WordClasses:
    """English has those of the shipped tagger. A model takes a copy, so that it stands alone."""
    if language != "en":
        return WordClasses(np.empty(0, np.uint32), np.empty((0, len(CLASSES)), np.uint16))
    return WordClasses.from_arrays(
        read_container(DATA / "english.tg").arrays, "classes", len(CLASSES)
    )
