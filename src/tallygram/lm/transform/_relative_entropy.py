"""What a model would lose with each of its n-grams (Stolcke 1998)."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tallygram.basics._arrays import F64, U32
from tallygram.basics._threads import each
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.lm.transform import _prune_fast
from tallygram.lm.transform._renormalize import ContextSums, LowerOrders, probabilities, zero_bos
from tallygram.ngrams._symbols import BOS, EOS
from tallygram.ngrams._trie import Level, Stretch, gather, suffix_links

# `context_probabilities` runs the model for so many words more than its longest context has.
_EXTRA_STEPS = 2


def relative_entropies(levels: Sequence[WeightedLevel]) -> tuple[list[F64], list[F64]]:
    """For each order: the cost of dropping each n-gram, and what each context sums to.

    The cost is the relative entropy in nats. An n-gram must stay while it is the context or the
    suffix of one that stays (KenLM's tables expect the suffix), so it costs at least as much.
    """
    links, parents = suffix_links(levels), each(Level.parents, levels)
    entropies = [np.full(len(levels[0]), np.inf)]
    model = ContextSums.of(levels[:1])
    with ThreadPoolExecutor(1) as helper:
        chances = helper.submit(context_probabilities, levels, parents, links)
        for level, its_links in zip(levels[1:], links[1:], strict=True):
            model.add(level, below := model.below(level, its_links))
            entropies.append(_changes(level, below))
    for k in range(len(levels) - 1, 0, -1):
        entropies[k] *= gather(chances.result()[k - 1], parents[k])
    for k in range(len(levels) - 1, 1, -1):
        _prune_fast.raise_at(entropies[k], parents[k], entropies[k - 1])
        _prune_fast.raise_at(entropies[k], links[k], entropies[k - 1])
    return entropies, model.sums


def _changes(level: WeightedLevel, below: LowerOrders) -> F64:
    """Σ P(w|h) ln(P(w|h) / P'(w|h)) for each n-gram, where P' is the model without it."""
    changes = np.empty(len(level))

    def fill(part: Stretch) -> None:
        higher = zero_bos(level.words[part.ngrams], probabilities(level.log10[part.ngrams]))
        lower, room = below.lower[part.ngrams], gather(below.room[part.contexts], part.parents)
        old_weight = gather(probabilities(level.backoffs[part.contexts]), part.parents)
        backed_off = old_weight * room
        with np.errstate(all="ignore"):
            new_weight = (backed_off + higher) / (room + lower)
            change = np.where(higher > 0, higher * np.log(higher / (new_weight * lower)), 0)
            change += np.where(backed_off > 0, backed_off * np.log(old_weight / new_weight), 0)
        changes[part.ngrams] = np.fmin(np.fmax(change, 0), 1e300)

    level.over_stretches(fill)
    return changes


def context_probabilities(
    levels: Sequence[WeightedLevel], parents: Sequence[U32], links: Sequence[U32]
) -> list[F64]:
    """P(h) for each context: how often it ends the history, when the model itself writes text.

    Stolcke's chain rule would take P(h) from the lower orders, which in Kneser-Ney are not word
    frequencies. Here a word is drawn from the unigrams and followed for some steps, all ways at
    once. `states` has the chance that each n-gram is the longest context of the history so far.
    """
    top = len(levels) - 1
    listed = [
        np.exp(level.log10 * np.float32(np.log(10))) * (level.words != BOS) for level in levels
    ]
    weights = [np.exp(level.backoffs * np.float32(np.log(10))) for level in levels]
    endings = [np.flatnonzero(level.words == EOS) for level in levels[:top]]
    nothing = np.zeros(0)

    def restart(states: list[F64]) -> list[F64]:
        """Move the probability of each state that ends in `</s>` to the state `<s>`."""
        for ended, chances in zip(endings, states, strict=False):
            states[0][BOS] += chances[ended].sum()
            chances[ended] = 0
        return states

    # A level that the history cannot have reached yet has no states.
    states = restart([listed[0].astype(float)])
    for _ in range(top + _EXTRA_STEPS if top else 0):
        drawn = [np.zeros(len(level)) for level in levels[: len(states) + 1]]
        arriving = [np.zeros(1), *states]
        for k in range(len(states), -1, -1):
            excluded = drawn[k - 1] if k else nothing
            _prune_fast.draw(
                parents[k], links[k], listed[k], weights[k], arriving[k], drawn[k], excluded
            )
            if k:
                arriving[k] *= weights[k]
                _prune_fast.add_at(arriving[k], links[k - 1], arriving[k - 1])
        if len(drawn) > top:
            _prune_fast.add_at(drawn.pop(), links[top], drawn[-1])
        states = restart(drawn)
    for k in range(top - 1, 0, -1):
        _prune_fast.add_at(states[k], links[k], states[k - 1])
    return states
