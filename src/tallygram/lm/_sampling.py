"""Draws sentences from a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tallygram.errors import OptionError, _check_range
from tallygram.lm._backoff import BackoffModel
from tallygram.ngrams._symbols import EOS, UNK

_LONGEST_SENTENCE = 100_000


@dataclass(frozen=True)
class Sampler:
    """Draws words with weights P ** (1 / temperature), never `<unk>`."""

    model: BackoffModel
    random: np.random.Generator
    temperature: float
    top_k: int | None

    def __post_init__(self) -> None:
        _check_range("temperature", self.temperature, 0, 1000)
        _check_range("top_k", self.top_k, 1)

    def finish(self, context: Sequence[int], max_tokens: int) -> list[int]:
        """The words that follow, up to the sentence's end. A sentence has one word at least."""
        words = list(context)
        for drawn in range(max_tokens):
            if (word := self._draw(words)) == EOS:
                break
            if drawn == _LONGEST_SENTENCE:
                raise OptionError(
                    f"a sentence has not ended after {drawn:,} words; allow no more than that"
                )
            words.append(word)
        return words[len(context) :]

    def _draw(self, context: Sequence[int]) -> int:
        first = len(context) == 1
        if k := self.top_k if self.temperature else 1:
            words, log10 = self.model.likeliest(context, k + first)
            allowed = np.flatnonzero((words != EOS) | (not first))[:k]
            words, log10 = words[allowed], log10[allowed]
        else:
            log10 = self.model.distribution(context)
            log10[[UNK, EOS] if first else UNK] = -np.inf
        best = log10.max(initial=-np.inf)
        if not np.isfinite(best):
            return EOS
        weights = np.exp((log10 - best) * np.float32(np.log(10) / max(self.temperature, 1e-9)))
        totals = np.cumsum(weights, dtype=np.float64)
        drawn = min(
            np.searchsorted(totals, self.random.random() * totals[-1], "right"), len(totals) - 1
        )
        return int(words[drawn] if k else drawn)
