"""A weight for each stem and topic, and how a text is scored with them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tallygram.basics._arrays import F32, F64, Array, Mask, are_offsets
from tallygram.corpus._matrix import damped
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTable
from tallygram.storage._validation import check_required, check_types
from tallygram.text.words._stems import stem
from tallygram.topics._bag_of_words import Bag, best_in_groups, indicator, row_lengths

_WORDS = 5


class Topic(NamedTuple):
    """A topic of a text, with a `score` from 0 to 1 and the `words` that did most for it."""

    name: str
    score: float
    words: list[str]


class Calibration(NamedTuple):
    """What a trained classifier has beyond a plain table of weights.

    Attributes:
        idf: the weight of each stem, and a last one for unknown stems.
        biases: each topic's log odds before any stem counts.
        thresholds: the log odds at which each topic is given.
        floor: the log odds at which a text's best topic is given, even if below its threshold.
    """

    idf: F32
    biases: F32
    thresholds: F32
    floor: float


def chosen(margins: Array, thresholds: Array | float, floor: float) -> Mask:
    """Which topics each row gets."""
    best = np.arange(margins.shape[1]) == margins.argmax(1)[:, None]
    found: Mask = (margins >= thresholds) | (best & (margins >= floor))
    return found


@dataclass(frozen=True)
class TopicWeights:
    """How much each stem counts for each topic. `matrix` has a row a stem and a column a topic.

    With a `calibration`, a score is the logistic function of the bias plus the weights times the
    text's TF-IDF vector. Without, it is the sum of the weights of the text's stems, over the best.
    """

    names: Sequence[str]
    stems: WordTable
    matrix: Any
    calibration: Calibration | None = None

    def scores(
        self, bag: Bag, threshold: float | None = None, shares: Any = None
    ) -> tuple[F64, Mask]:
        """Each document's score for each topic, and whether it gets that topic.

        If the bag's rows are passages, `shares` has each one's share of each document, whose score
        is then the weighted mean of theirs.
        """
        rows = self._rows(bag)
        counts = bag.counts @ indicator(rows, len(self.stems) + 1)
        if (fit := self.calibration) is None:
            sums = (counts[:, :-1] @ self.matrix).toarray().clip(0).astype(float)
            scores = sums / sums.max(1, keepdims=True).clip(1e-30)
            return scores, (scores > 0) & (scores >= (threshold or 0))
        # Unknown stems count towards the length, so a text of mostly those scores low.
        all_stems, stem_rows = damped(bag.stem_counts), np.empty(len(bag.stems), np.int64)
        stem_rows[bag.stem_ids] = rows
        lengths = row_lengths(all_stems * fit.idf[stem_rows]).clip(1e-30)[:, None]
        sums = ((damped(counts) * fit.idf).tocsr()[:, :-1] @ self.matrix).toarray() / lengths
        margins = sums + fit.biases
        scores = np.exp(-np.logaddexp(0, -margins))
        support = (counts[:, :-1] @ self._supports).toarray()
        if shares is not None:
            scores, support = shares @ scores, shares @ support
            margins = np.log(scores.clip(1e-30) / (1 - scores).clip(1e-30))
        if threshold is None:
            fits = chosen(margins, fit.thresholds, fit.floor)
        else:
            fits = scores >= threshold
        return scores, fits & (support > 0)

    def topics(
        self, bag: Bag, top: int | None, threshold: float | None, shares: Any
    ) -> list[list[Topic]]:
        """Each document's topics, best first. `shares` is as for `scores`."""
        scores, fits = self.scores(bag, threshold, shares)
        if shares is not None:
            bag = copy.copy(bag)
            bag.counts = (shares > 0) @ bag.counts
        documents, topics = np.nonzero(fits)
        order = best_in_groups(documents, scores[fits], len(self.names) if top is None else top)
        documents, topics = documents[order], topics[order]
        found: list[list[Topic]] = [[] for _ in scores]
        for document, topic, words in zip(
            documents.tolist(), topics.tolist(), self._evidence(bag, documents, topics), strict=True
        ):
            found[document].append(Topic(self.names[topic], scores.item(document, topic), words))
        return found

    def _evidence(self, bag: Bag, documents: Array, topics: Array) -> list[list[str]]:
        """For each pair of a document and a topic, the words that added most to its score."""
        rows, uses = self._rows(bag), bag.counts[documents].tocoo()
        known = rows[uses.col] < len(self.stems)
        pairs, words, gains = uses.row[known], uses.col[known], uses.data[known].astype(float)
        found: list[list[str]] = [[] for _ in documents]
        if not len(pairs):
            return found
        if self.calibration:
            gains = (1 + np.log(gains)) * self.calibration.idf[rows[words]]
        gains *= self.matrix[rows[words], topics[pairs]]
        best = best_in_groups(pairs, gains, _WORDS)
        best = best[gains[best] > 0]
        for pair, word in zip(pairs[best].tolist(), bag.words.spell(words[best]), strict=True):
            found[pair].append(word)
        return found

    def _rows(self, bag: Bag) -> Array:
        """The row of each word's stem; past the last if it has none."""
        rows = self.stems.ids(bag.stems.word_list)[bag.stem_ids]
        if not self.calibration and bag.language == "en":
            # Tables from elsewhere are often of Porter's stems, which differ for a few words.
            porter = self.stems.ids(WordList.from_words(stem(bag.words, algorithm="porter")))
            rows = np.where(rows == MISSING, porter, rows)
        return np.minimum(rows, len(self.stems))

    @cached_property
    def _supports(self) -> Any:
        """Which stems have a positive weight for which topics. A text needs one to get a topic."""
        return (self.matrix > 0).astype(np.float32)

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """For a container's header, and its arrays."""
        meta: dict[str, Any] = {"topics": list(self.names)}
        arrays = self.stems.arrays("stems") | {
            "offsets": self.matrix.indptr.astype(np.int64),
            "topics": self.matrix.indices.astype(
                np.uint16 if len(self.names) < 2**16 else np.uint32
            ),
            "weights": self.matrix.data.astype(np.float32),
        }
        if self.calibration:
            fit = self.calibration
            arrays |= {"idf": fit.idf, "biases": fit.biases, "thresholds": fit.thresholds}
            meta["floor"] = fit.floor
        return meta, arrays

    @classmethod
    def from_saved(cls, meta: Mapping[str, Any], arrays: Mapping[str, Array]) -> "TopicWeights":
        """The reverse of `saved`."""
        check_types(arrays, i8="offsets", f4="weights idf biases thresholds")
        names, stems = list(map(str, meta["topics"])), WordTable.from_arrays(arrays, "stems")
        if not (names and are_offsets(arrays["offsets"], len(arrays["weights"]))):
            raise ValueError("the weights have the wrong sizes")
        entries = arrays["weights"], arrays["topics"].astype(np.int64), arrays["offsets"]
        matrix = sparse.csr_array(entries, (len(stems), len(names)), copy=True)
        matrix.check_format()
        if "floor" not in meta:
            return cls(names, stems, matrix)
        check_required(meta, {"floor": int | float})
        idf, biases, thresholds = arrays["idf"], arrays["biases"], arrays["thresholds"]
        if (len(idf), len(biases), len(thresholds)) != (len(stems) + 1, len(names), len(names)):
            raise ValueError("the calibration is for other stems or topics")
        return cls(names, stems, matrix, Calibration(idf, biases, thresholds, float(meta["floor"])))
