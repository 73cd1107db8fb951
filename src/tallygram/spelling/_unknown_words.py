"""How likely a string is as a right word that no lexicon has."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._symbols import BOS, EOS, UNK

_RARE_PRIOR = -6.8


def hashes(words: Iterable[str]) -> U32:
    """Their CRC-32s, sorted."""
    return np.sort(np.array([zlib.crc32(word.encode()) for word in words], np.uint32))


class Novelty(NamedTuple):
    """`rate` is the log10 share of running words that are new, and `letters` models their spelling.

    `rare` has the `hashes` of real words so rare that they are more often mistakes.
    """

    rate: float
    letters: PackedTrie
    rare: U32

    def log10(self, word: str) -> float:
        """The probability that a running word is this new one."""
        ids = np.array([BOS, *(self.letters.vocabulary.id(c, UNK) for c in word), EOS], np.uint32)
        spelt = self.rate + float(self.letters.score(ids, np.zeros(1, int))[0][1:].sum())
        return max(spelt, _RARE_PRIOR) if self.is_rare(word) else spelt

    def is_rare(self, word: str) -> bool:
        """Whether it is a real word, though too rare to list."""
        key = np.uint32(zlib.crc32(word.encode()))
        return key in self.rare[self.rare.searchsorted(key) :][:1]
