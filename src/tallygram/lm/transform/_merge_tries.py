"""The union of some models' tries, with the weighted mean of their values, an order at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, U64, offsets_of
from tallygram.basics._threads import each, split
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.lm.store._base import ModelStore, score_rows
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.lm.transform._renormalize import (
    ContextSums,
    TargetOrder,
    probabilities,
    suffix_rows,
)
from tallygram.ngrams._symbols import UNK
from tallygram.ngrams._trie import Level, Stretch, add_tally, gather, unigram_level


def mixed_orders(
    stores: Sequence[ModelStore], shares: F64, vocabulary: WordTable
) -> Iterator[TargetOrder]:
    """The mixture's orders. `vocabulary` has the words of all the models."""
    members = [_MixtureComponent(store, vocabulary) for store in stores]
    levels: list[Level] = [unigram_level(len(vocabulary))]
    links, links_below = np.zeros(len(vocabulary), np.uint32), np.zeros(1, np.uint32)
    top = max(store.order for store in stores)
    for k in range(top):
        if k:
            levels.append(_union([m for m in members if m.level is not None], len(levels[-1])))
            links, links_below = levels[k].links(levels[k - 1], links), links
        order = TargetOrder(
            levels[k],
            values=np.zeros(len(levels[k])),
            sums=np.zeros(len(links_below)),
            weights=np.zeros(len(links_below)),
            links=links,
        )
        for member, share in zip(members, shares, strict=True):
            member.add_to(order, share, levels, links_below)
            if k + 1 == top:
                member.release()
        yield order
        del order


class _MixtureComponent:
    """One of the models that are mixed, and where its n-grams are in the union so far.

    In a context, a word that this model lacks counts as `<unk>`.

    Attributes:
        level: its next order, if it has one.
        places: the union's node for each n-gram of the latest order that the union has.
    """

    def __init__(self, store: ModelStore, vocabulary: WordTable) -> None:
        self.store, self._levels, self._own = store, store.levels(), ContextSums()
        self.level: WeightedLevel | None = next(self._levels)
        self.new_ids = self.places = vocabulary.ids(store.vocabulary.word_list)
        ids = store.vocabulary.ids(vocabulary.word_list)
        self._lacks, self._ids = ids == MISSING, np.where(ids == MISSING, np.uint32(UNK), ids)
        # For each of the union's n-grams of the order before: the model's node or MISSING, its
        # log10 probability, and what its context sums to.
        self._nodes = np.zeros(1, np.uint32)
        self._log10 = np.zeros(1, np.float32)
        self._sums = np.ones(1)

    def add_to(
        self, order: TargetOrder, share: float, levels: Sequence[Level], links_below: U32
    ) -> None:
        """Add its share to the values, sums and weights of the union's last level."""
        k, level, links = len(levels) - 1, order.level, order.links
        assert links is not None
        own = self.level
        nodes = np.full(len(level), MISSING, np.uint32)
        log10, sums = np.empty(len(level), np.float32), np.empty(len(links_below))
        if own is not None:
            nodes[self.places] = np.arange(len(own), dtype=np.uint32)
            union_links = gather(links, self.places)
            own_links = gather(self._nodes, union_links)
            own_links[union_links == MISSING] = MISSING
            self._own.add(own, self._own.below(own, own_links))
            del union_links, own_links

        def fill(part: Stretch) -> None:
            words, found = level.words[part.ngrams], nodes[part.ngrams]
            contexts = self._nodes[part.contexts]
            values = gather(self._log10, links[part.ngrams])
            context_sums = gather(self._sums, links_below[part.contexts])
            if len(lost := np.flatnonzero(links_below[part.contexts] == MISSING)):
                rows = suffix_rows(levels[:k], lost + part.contexts.start)
                context_sums[lost] = self._own.sums_after(self._ids[rows])
            if len(lost := np.flatnonzero(links[part.ngrams] == MISSING)):
                rows = suffix_rows(levels, lost + part.ngrams.start)
                values[lost] = score_rows(self.store, self._ids[rows])
            backoffs = np.zeros(len(contexts), np.float32)
            if own is not None:
                parents = gather(contexts, part.parents)
                unsure = np.flatnonzero((found == MISSING) & (parents != MISSING))
                found[unsure] = own.find(parents[unsure], self._ids[words[unsure]])
                backoffs = gather(own.backoffs, contexts)
                values += gather(backoffs, part.parents)
                np.copyto(values, gather(own.log10, found), where=found != MISSING)
                own_sums = gather(self._own.sums[k], contexts)
                np.copyto(context_sums, own_sums, where=contexts != MISSING)
            values[self._lacks.take(words)] = -np.inf
            log10[part.ngrams], sums[part.contexts] = values, context_sums
            order.values[part.ngrams] += share * probabilities(values)
            order.sums[part.contexts] += share * context_sums
            order.weights[part.contexts] += share * probabilities(backoffs)

        level.over_stretches(fill)
        self._nodes, self._log10, self._sums = nodes, log10, sums
        self.level = next(self._levels, None)
        if not k:
            order.sums[:] = order.weights[:] = 1

    def release(self) -> None:
        """Free its memory, after the last order."""
        del self._own, self.places, self._nodes, self._log10, self._sums


def _union(members: Sequence[_MixtureComponent], n_contexts: int) -> Level:
    """The n-grams that any of the members has in its next `level`. Their `places` move on to it."""

    def sorted_keys(member: _MixtureComponent, level: Level) -> tuple[U64, I64 | None]:
        """Its n-grams as pairs of the union's context and word; and their ranking, if need be."""
        pairs = np.empty((len(level), 2), np.uint32)

        def fill(part: Stretch) -> None:
            pairs[part.ngrams, 0] = gather(member.new_ids, level.words[part.ngrams])
            pairs[part.ngrams, 1] = gather(member.places[part.contexts], part.parents)

        level.over_stretches(fill)
        keys = pairs.view(np.uint64).ravel()
        if (keys[1:] > keys[:-1]).all():
            return keys, None
        ranking = np.argsort(keys)
        return keys[ranking], ranking

    all_keys, rankings = zip(
        *(sorted_keys(m, m.level) for m in members if m.level is not None), strict=True
    )
    longest = max(all_keys, key=len)
    # The parts start with a context, so that threads tally apart.
    edges = longest[split(len(longest), 1 << 20)[1:-1]] >> np.uint64(32) << np.uint64(32)
    cuts = [np.array([0, *np.searchsorted(keys, edges), len(keys)]) for keys in all_keys]
    places = [np.empty(len(keys), np.uint32) for keys in all_keys]
    starts = np.zeros(n_contexts + 1, np.uint32)

    def merge(number: int) -> U32:
        """Gives one part's words, and sets `places` as counted from its start."""
        parts = [slice(*its_cuts[number : number + 2]) for its_cuts in cuts]
        keys = np.concatenate([keys[part] for keys, part in zip(all_keys, parts, strict=True)])
        ranking = np.argsort(keys, kind="stable")
        keys, is_new = keys.take(ranking), np.ones(len(keys), bool)
        np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
        nodes = np.empty(len(keys), np.uint32)
        nodes[ranking] = np.cumsum(is_new, dtype=np.uint32) - np.uint32(1)
        for its_places, part in zip(places, parts, strict=True):
            its_places[part], nodes = np.split(nodes, [part.stop - part.start])
        pairs = keys[is_new].view(np.uint32)
        add_tally(pairs[1::2].copy(), starts[1:])
        return pairs[::2].copy()

    words = each(merge, range(len(edges) + 1))
    firsts = offsets_of(list(map(len, words)))[:-1].astype(np.uint32)
    for member, its_places, its_cuts, ranking in zip(members, places, cuts, rankings, strict=True):
        its_places += np.repeat(firsts, np.diff(its_cuts))
        member.places = its_places if ranking is None else its_places[np.argsort(ranking)]
    return Level(np.concatenate(words), np.cumsum(starts, out=starts))
