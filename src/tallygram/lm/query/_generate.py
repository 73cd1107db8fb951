"""Draws sentences from a model."""

from collections.abc import Iterator, Sequence

import numpy as np

from tallygram.errors import OptionError, check_range, warn_ignored
from tallygram.lm.query._context_ids import context_ids
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._model_data import ModelData
from tallygram.ngrams._symbols import EOS, UNK
from tallygram.text.tokenizer._rewrite import detokenize
from tallygram.text.tokenizer._word_types import words_of

_MAX_SENTENCE_WORDS = 100_000


class Sampler:
    """Draws words with weights P ** (1 / temperature), never `<unk>`."""

    def __init__(
        self, model: ModelStore, seed: int | None, temperature: float, top_k: int | None
    ) -> None:
        check_range("seed", seed, 0)
        check_range("temperature", temperature, 0, 1000)
        check_range("top_k", top_k, 1)
        if temperature == 0:
            warn_ignored(
                "a temperature of 0 takes the likeliest word", seed=seed is not None, top_k=top_k
            )
        self.model, self.random = model, np.random.default_rng(seed)
        self.temperature, self.top_k = temperature, top_k
        self.drawer = (
            model.get_sampler(max(temperature, 1e-9)) if temperature and not top_k else None
        )

    def finish(self, context: Sequence[int], max_tokens: int) -> list[int]:
        """Draw and return up to `max_tokens` word ids that continue a sentence, without `</s>`."""
        words = list(context)
        for drawn in range(max_tokens):
            if (word := self._draw(words)) == EOS:
                break
            if drawn == _MAX_SENTENCE_WORDS:
                raise OptionError(
                    f"a sentence has not ended after {drawn:,} words; allow no more than that"
                )
            words.append(word)
        return words[len(context) :]

    def _draw(self, context: Sequence[int]) -> int:
        """Draw the next word's id. Directly after `<s>`, `</s>` is only a last resort."""
        is_first_word = len(context) == 1
        if self.drawer:
            recent = np.array(context[-self.model.order :], np.uint32)
            if (word := self.drawer.draw(recent, not is_first_word, self.random.random)) >= 0:
                return word
        k = self.top_k if self.temperature else 1
        if k:
            words, log10 = self.model.likeliest(context, k + is_first_word)
            allowed = np.flatnonzero((words != EOS) | (not is_first_word))[:k]
            words, log10 = words[allowed], log10[allowed]
        else:
            log10 = self.model.distribution(context)
            log10[[UNK, EOS] if is_first_word else UNK] = -np.inf
        best = log10.max(initial=-np.inf)
        if not np.isfinite(best):
            return EOS
        weights = np.exp((log10 - best) * np.float32(np.log(10) / max(self.temperature, 1e-9)))
        totals = np.cumsum(weights, dtype=np.float64)
        point = self.random.random() * totals[-1]
        drawn = min(np.searchsorted(totals, point, "right"), len(totals) - 1)
        return int(words[drawn] if k else drawn)


def generate_sentences(
    model: ModelData, sampler: Sampler, prompt: str, sentences: int, max_tokens: int
) -> Iterator[str]:
    """Draw `sentences` sentences that each start with the prompt, and yield each as text."""
    check_range("the number of sentences", sentences, 0)
    check_range("the most tokens", max_tokens, 1)
    tokenizer = model.tokenizer
    opening, context = words_of(tokenizer, prompt), context_ids(model, prompt)
    for _ in range(sentences):
        drawn = [model.store.vocabulary[word] for word in sampler.finish(context, max_tokens)]
        yield detokenize(tokenizer, opening + drawn)
