"""The n-grams of a corpus's terms, which are its words with their case folded or kept."""

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, Mask
from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import Terms
from tallygram.corpus.vocabulary._token_arrays import looked_up
from tallygram.frequencies._empty_result_hints import Sieve
from tallygram.ngrams._count import count_ngrams
from tallygram.ngrams._symbols import SYMBOLS, mark_sentences
from tallygram.ngrams._trie import made_of, spell_out


class TermNgrams:
    """The counts of the n-grams that lie between two `offsets`, by default within a sentence.

    Attributes:
        levels: the trie, in which the sentence marks come before the terms.
        counts: those of its nodes of order n; 0 for one with a sentence mark.
    """

    def __init__(self, corpus: Corpus, terms: Terms, n: int, offsets: I64 | None = None) -> None:
        self._corpus, self._terms = corpus, terms
        self._offsets = corpus.sentence_offsets if offsets is None else offsets
        ids = terms.ids + np.uint32(len(SYMBOLS))
        tokens = mark_sentences(corpus.token_ids, self._offsets, ids)[0]
        self.levels = count_ngrams(tokens, len(terms.vocabulary) + len(SYMBOLS), n)
        self.counts = self.levels[-1].counts * self.made_of(np.ones(len(terms.vocabulary), bool))

    def made_of(self, wanted: Mask) -> Mask:
        """The nodes whose terms are all wanted."""
        return made_of(self.levels, np.append([False] * len(SYMBOLS), wanted))[-1]

    def terms_of(self, nodes: Array) -> U32:
        """The terms of these n-grams: a row for each slot, and a column for each node."""
        return np.stack(spell_out(self.levels, nodes)) - np.uint32(len(SYMBOLS))

    def spell(self, nodes: Array) -> list[str]:
        """These n-grams as text, with spaces between their words."""
        slots = map(self._terms.vocabulary.spell, self.terms_of(nodes))
        return list(map(" ".join, zip(*slots, strict=True)))

    def sieve(self) -> Sieve:
        """All the n-grams, as candidates for a list."""
        return Sieve(self.counts, lambda node: self.spell(np.array([node]))[0])

    def starting(self, nodes: Array) -> U32:
        """For each token, the place in `nodes` of the n-gram that starts there, or `len(nodes)`."""
        tokens = looked_up(self._terms.ids, self._corpus.token_ids)
        size = len(self._terms.vocabulary)
        slots, found = self.terms_of(nodes), np.full(len(tokens), len(nodes), np.uint32)
        count = max(len(tokens) - len(slots) + 1, 0)
        may_start, is_inner = np.ones(count, bool), np.ones(len(tokens) + 1, bool)
        is_inner[self._offsets] = False
        for step, slot in enumerate(slots):
            may_start &= np.isin(np.arange(size), slot)[tokens[step : step + count]]
            may_start &= is_inner[step : step + count] | (step == 0)
        # Both the nodes and the text's n-grams are numbered by ever longer starts of theirs.
        places = np.flatnonzero(may_start)
        wanted, seen = slots[0].astype(np.int64), tokens[places].astype(np.int64)
        for step, slot in enumerate(slots[1:], 1):
            starts, wanted = np.unique(wanted * size + slot, return_inverse=True)
            keys = seen * size + tokens[places + step]
            seen = starts.searchsorted(keys)
            is_listed = starts.take(seen, mode="clip") == keys if len(keys) else keys > 0
            places, seen = places[is_listed], seen[is_listed]
        found[places] = np.argsort(wanted)[seen]
        return found
