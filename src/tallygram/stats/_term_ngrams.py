"""Counts the n-grams of a corpus's terms, which are its words with case folded or kept."""

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, Mask
from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import Terms
from tallygram.corpus.vocabulary._token_arrays import look_up_ids
from tallygram.frequencies._empty_result_hints import CandidateFilter
from tallygram.ngrams._count import count_ngrams
from tallygram.ngrams._symbols import SYMBOLS, mark_sentences
from tallygram.ngrams._trie import mask_ngrams_of_words, word_ids_of_nodes


class TermNgrams:
    """The counts of the n-grams that cross none of the `offsets`, by default those of sentences.

    Attributes:
        levels: the count trie. Its word ids number the sentence markers first, and then the terms.
        counts: the count of each node of order n, or 0 if the n-gram has a sentence marker.
    """

    def __init__(self, corpus: Corpus, terms: Terms, n: int, offsets: I64 | None = None) -> None:
        self._corpus, self._terms = corpus, terms
        self._offsets = corpus.sentence_offsets if offsets is None else offsets
        ids = terms.ids + np.uint32(len(SYMBOLS))
        tokens = mark_sentences(corpus.token_ids, self._offsets, ids)[0]
        self.levels = count_ngrams(tokens, len(terms.vocabulary) + len(SYMBOLS), n)
        self.counts = self.levels[-1].counts * self.mask_with_only(
            np.ones(len(terms.vocabulary), bool)
        )

    def mask_with_only(self, wanted: Mask) -> Mask:
        """Return a mask of the n-grams all of whose terms are `wanted`."""
        return mask_ngrams_of_words(self.levels, np.append([False] * len(SYMBOLS), wanted))[-1]

    def terms_of(self, nodes: Array) -> U32:
        """Return the term ids of these n-grams, with a row per position and a column per node."""
        return np.stack(word_ids_of_nodes(self.levels, nodes)) - np.uint32(len(SYMBOLS))

    def spell(self, nodes: Array) -> list[str]:
        """Return these n-grams as strings, with spaces between their words."""
        slots = map(self._terms.vocabulary.spell, self.terms_of(nodes))
        return list(map(" ".join, zip(*slots, strict=True)))

    def sieve(self) -> CandidateFilter:
        """Return a `CandidateFilter` that starts with all the n-grams as candidates."""
        return CandidateFilter(self.counts, lambda node: self.spell(np.array([node]))[0])

    def index_by_token(self, nodes: Array) -> U32:
        """Return, for each token, the index in `nodes` of the n-gram that starts at it.

        A token that starts none of them gets `len(nodes)`.
        """
        tokens = look_up_ids(self._terms.ids, self._corpus.token_ids)
        size = len(self._terms.vocabulary)
        slots, found = self.terms_of(nodes), np.full(len(tokens), len(nodes), np.uint32)
        count = max(len(tokens) - len(slots) + 1, 0)
        may_start, is_inner = np.ones(count, bool), np.ones(len(tokens) + 1, bool)
        is_inner[self._offsets] = False
        for step, slot in enumerate(slots):
            may_start &= np.isin(np.arange(size), slot)[tokens[step : step + count]]
            may_start &= is_inner[step : step + count] | (step == 0)
        # Number the prefixes of the wanted n-grams, one word longer at each step, and keep the
        # positions in the text whose prefix has a number.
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
