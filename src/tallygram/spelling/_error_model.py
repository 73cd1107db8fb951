"""How people misspell: the error model of Brill and Moore (2000).

A rule says that the piece `a` of a word, of up to three letters, is typed as `b`:

    cost(a → b) = -log10(count(a → b) / (count(a) + _DOUBT))

The counts are over pairs of a misspelling and its correction. The cost of typing one word for
another is the least sum of costs over the ways to cut both into pieces, where a piece that is typed
right is free, and a one-letter slip or a swap costs at most `unseen`. The kernel `Channel` finds
it, and `channel_cost` in tests/spelling/test_search.py is the plain Python version.
"""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import F32, U32
from tallygram.spelling._candidates_fast import RULE_SPAN, Channel, rule_key

# The cost of a slip that no rule covers; the same in an alphabet of which the rules know nothing;
# and that of a wrong or missing accent.
_UNSEEN, _FOREIGN, _ACCENT = 4.5, 2.5, 0.8
# This is added to each piece's count, so that a slip in a rare piece is not taken to be likely.
_DOUBT = 30


@dataclass(frozen=True)
class ErrorModel:
    """Rules, by the keys of `rule_key`, and the cost of a one-letter slip that has none."""

    keys: U32
    costs: F32
    unseen: float = _UNSEEN

    @classmethod
    def learn(cls, pairs: Iterable[tuple[str, str, float]]) -> "ErrorModel":
        """Brill and Moore (2000), from a misspelling, its correction and a weight."""
        slips: dict[tuple[str, str], float] = defaultdict(float)
        pieces: dict[str, float] = defaultdict(float)
        for typed, meant, weight in pairs:
            typed, meant = f"\x02{typed}\x03", f"\x02{meant}\x03"
            for size in range(RULE_SPAN + 1):
                for at in range(len(meant) - size + 1):
                    pieces[meant[at : at + size]] += weight
            for slip in set(_slips(meant, typed)):
                slips[slip] += weight
        costs = {
            slip: -math.log10(n / (pieces[slip[0]] + _DOUBT)) for slip, n in slips.items() if n >= 1
        }
        return cls._of(costs)

    @classmethod
    def _of(cls, costs: Mapping[tuple[str, str], float]) -> "ErrorModel":
        keys = np.array([rule_key(*slip) for slip in costs], np.uint32)
        return cls(keys, np.array(list(costs.values()), np.float32))

    def for_alphabet(self, alphabet: Iterable[str]) -> "ErrorModel":
        """Fitted to an alphabet, with cheap rules between letters that differ only in accents."""
        bases = {letter: unicodedata.normalize("NFD", letter)[0] for letter in sorted(alphabet)}
        bases |= {base: base for base in bases.values()}
        added = self._of(
            {(a, b): _ACCENT for a in bases for b in bases if a != b and bases[a] == bases[b]}
        )
        unseen = _UNSEEN if 2 * sum(map(str.isascii, bases.values())) >= len(bases) else _FOREIGN
        keys, costs = np.append(added.keys, self.keys), np.append(added.costs, self.costs)
        return ErrorModel(keys, costs, unseen)

    @cached_property
    def channel(self) -> Channel:
        """For the search kernel."""
        return Channel(self.keys, self.costs, self.unseen)


def _slips(meant: str, typed: str) -> Iterator[tuple[str, str]]:
    """Each run of differences, or two that are close, with each amount of context that fits."""
    runs = [
        code[1:]
        for code in SequenceMatcher(None, meant, typed, False).get_opcodes()
        if code[0] != "equal"
    ]
    # A run is `meant[start:stop]`, typed as `typed[first:last]`.
    merged = [
        (start, stop, first, last) for (start, _, first, _), (_, stop, _, last) in pairwise(runs)
    ]
    for start, stop, first, last in runs + merged:
        for before in range(min(start, first, RULE_SPAN) + 1):
            for after in range(RULE_SPAN + 1):
                slip = meant[start - before : stop + after], typed[first - before : last + after]
                if max(map(len, slip)) <= RULE_SPAN:
                    yield slip
