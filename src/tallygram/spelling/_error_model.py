"""The error model of Brill and Moore (2000), which gives the cost of each misspelling of a word.

A rule says that the substring `a` of a word, of up to three letters, is typed as `b`:

    cost(a → b) = -log10(count(a → b) / (count(a) + _SMOOTHING))

The counts are over pairs of a misspelling and its correction. The cost of typing one word for
another is the least sum of costs over the ways to cut both into substrings. A substring that is
typed correctly is free, and a one-letter error or a swap costs at most `unseen`. The kernel
`Channel` finds that cost. `channel_cost` in tests/spelling/test_search.py is the plain Python
version.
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

# These are the costs of an edit that no rule covers, of such an edit in an alphabet that the rules
# were not learned on, and of a wrong or missing accent.
_UNSEEN_COST, _NON_LATIN_COST, _ACCENT_COST = 4.5, 2.5, 0.8
# This is added to each substring's count, so that an error in a rare substring does not seem
# likely.
_SMOOTHING = 30


@dataclass(frozen=True)
class ErrorModel:
    """Rewrite rules with their costs.

    `keys` come from `rule_key`. `unseen` is the cost of a single edit that has no rule.
    """

    keys: U32
    costs: F32
    unseen: float = _UNSEEN_COST

    @classmethod
    def learn(cls, pairs: Iterable[tuple[str, str, float]]) -> "ErrorModel":
        """Estimate the rules from (misspelling, correction, weight) triples."""
        rule_counts: dict[tuple[str, str], float] = defaultdict(float)
        substring_counts: dict[str, float] = defaultdict(float)
        for typed, meant, weight in pairs:
            typed, meant = f"\x02{typed}\x03", f"\x02{meant}\x03"
            for size in range(RULE_SPAN + 1):
                for at in range(len(meant) - size + 1):
                    substring_counts[meant[at : at + size]] += weight
            for rule in set(_extract_rules(meant, typed)):
                rule_counts[rule] += weight
        costs = {
            rule: -math.log10(n / (substring_counts[rule[0]] + _SMOOTHING))
            for rule, n in rule_counts.items()
            if n >= 1
        }
        return cls._of(costs)

    @classmethod
    def _of(cls, costs: Mapping[tuple[str, str], float]) -> "ErrorModel":
        """Build a model from the cost of each (intended, typed) pair of substrings."""
        keys = np.array([rule_key(*rule) for rule in costs], np.uint32)
        return cls(keys, np.array(list(costs.values()), np.float32))

    def for_alphabet(self, alphabet: Iterable[str]) -> "ErrorModel":
        """Return a copy with cheap rules between letters that differ only in their accents.

        If the alphabet is mostly not Latin, an edit that has no rule also costs less.
        """
        bases = {letter: unicodedata.normalize("NFD", letter)[0] for letter in sorted(alphabet)}
        bases |= {base: base for base in bases.values()}
        added = self._of(
            {(a, b): _ACCENT_COST for a in bases for b in bases if a != b and bases[a] == bases[b]}
        )
        unseen = (
            _UNSEEN_COST
            if 2 * sum(map(str.isascii, bases.values())) >= len(bases)
            else _NON_LATIN_COST
        )
        keys, costs = np.append(added.keys, self.keys), np.append(added.costs, self.costs)
        return ErrorModel(keys, costs, unseen)

    @cached_property
    def channel(self) -> Channel:
        """The rules in the compiled form that `Finder.find` takes."""
        return Channel(self.keys, self.costs, self.unseen)


def _extract_rules(meant: str, typed: str) -> Iterator[tuple[str, str]]:
    """Yield the (intended, typed) pairs of substrings that explain a misspelling.

    Each run of differing letters, and each two adjacent runs, is yielded with every amount of
    context that fits in a rule.
    """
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
                rule = meant[start - before : stop + after], typed[first - before : last + after]
                if max(map(len, rule)) <= RULE_SPAN:
                    yield rule
