"""Finds and draws next words from the *followers* of a context's last word.

A word's followers are the words that come after it at the end of any n-gram. Only they need looking
up. Every other word backs off to its unigram.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, F64, U32, Mask
from tallygram.ngrams._symbols import BOS, EOS, UNK

_MAX_TRIES = 64


class Followers(NamedTuple):
    """The followers of a context's last word, scored after that context.

    Attributes:
        words, log10: their ids in ascending order, and their log10 probabilities.
        backoff: what every other word adds to its unigram's log10 probability.
    """

    words: U32
    log10: F32
    backoff: np.float32

    def contains(self, words: U32) -> Mask:
        """Return a mask of the words that are among the followers."""
        return np.searchsorted(self.words, words, "right") > np.searchsorted(self.words, words)


class FollowerSampler:
    """A sampler of next words, with weights P ^ (1 / temperature). It skips `<unk>` and `<s>`.

    It draws from the followers and the backed-off unigrams together. A unigram that is also a
    follower is rejected and the draw is repeated, so the distribution is exact.
    """

    def __init__(
        self, score_followers: Callable[[U32], Followers], unigrams: F32, temperature: float
    ) -> None:
        self.score_followers, self.temperature = score_followers, temperature
        self.scale = np.log(10) / temperature
        log10 = unigrams.copy()
        log10[[UNK, BOS]] = -np.inf
        self.unigram_highest, self.unigram_sums = self._accumulate(log10)

    def _accumulate(self, log10: F32) -> tuple[float, F64]:
        """Return the highest value, and the cumulative weights from 0, relative to that value's."""
        highest, sums = float(log10.max(initial=-np.inf)), np.zeros(len(log10) + 1)
        if np.isfinite(highest):
            np.cumsum(np.exp((log10.astype(np.float64) - highest) * self.scale), out=sums[1:])
        return highest, sums

    def draw(self, context: U32, may_end: bool, random: Callable[[], float]) -> int:
        """Return the id of a word sampled after the context, or -1 if every try was rejected.

        The word can be `</s>` only if `may_end`.
        """
        followers = self.score_followers(context)
        last_banned = BOS if may_end else EOS
        highest, sums = self._accumulate(
            np.where(followers.words > last_banned, followers.log10, -np.inf)
        )
        highests = np.array([highest, self.unigram_highest + followers.backoff])
        if not np.isfinite(highests.max()):
            return -1
        listed, backed_off = np.exp((highests - highests.max()) * self.scale) * (
            sums[-1],
            self.unigram_sums[-1],
        )
        for _ in range(_MAX_TRIES):
            if random() * (listed + backed_off) < listed:
                return int(followers.words[_draw_index(sums, random())])
            word = _draw_index(self.unigram_sums, random())
            if word > last_banned and not followers.contains(np.array([word], np.uint32))[0]:
                return word
        return -1


def _draw_index(sums: F64, fraction: float) -> int:
    """Return the index of the weight at this fraction of the total, given the sums from 0."""
    return int(np.searchsorted(sums[1:-1], fraction * sums[-1], "right"))
