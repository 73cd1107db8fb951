"""Learns a linear classifier for each topic, and its thresholds by cross-validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression, SGDClassifier

from tallygram.basics._arrays import F32, F64, Array, Mask
from tallygram.basics._threads import each
from tallygram.corpus._matrix import inverse_frequencies, tfidf
from tallygram.topics._bag_of_words import Bag
from tallygram.topics._weights import Calibration, TopicWeights

_FOLDS = 3
# With this many documents or more, a stem that only one of them has is left out.
_MANY = 2000
# Where each text has one label: the weight and smoothing of complement naive Bayes.
_BAYES, _ALPHA = 2.0, 0.3
# A topic's threshold is a mix of the best one for it and the best one for all topics. With this
# many examples of the topic, the two weigh the same.
_EXAMPLES = 100
# The cost of a wrong best topic, for a text that has another and for one that has none.
_WRONG, _SPURIOUS = 0.03, 1.0


def learn(bag: Bag, names: Sequence[str], labels: Mask, seed: int) -> TopicWeights:
    """Learn to give the bag's documents their topics.

    `labels` has a row a document and a column for each of the topics' `names`.
    """
    counts = bag.stem_counts
    having = np.bincount(counts.indices, minlength=counts.shape[1])
    kept = np.flatnonzero(having >= (2 if len(labels) >= _MANY else 1))
    vectors = tfidf(counts, "smooth", sublinear=True, normalize=True).astype(np.float32)[:, kept]
    single = bool((labels.sum(1) == 1).all())
    held_out = _cross_validated(vectors, labels, single, seed)
    slope, shift, thresholds, floor = _calibrated(held_out, labels, single)
    weights, biases = _fit(vectors, labels, single, seed)
    idf = inverse_frequencies(np.append(having[kept], 1), len(labels))
    calibration = Calibration(
        idf=idf.astype(np.float32),
        biases=(slope * biases + shift).astype(np.float32),
        thresholds=(slope * thresholds + shift).astype(np.float32),
        floor=slope * floor + shift,
    )
    return TopicWeights(
        names,
        bag.stems.select(kept),
        sparse.csr_array(weights * np.float32(slope)),
        calibration,
    )


def _fit(vectors: Any, labels: Mask, single: bool, seed: int) -> tuple[F32, F32]:
    """A smooth-hinge SVM for each topic against the rest, with rare topics weighted up."""
    size = len(labels)

    def against_the_rest(has: Mask) -> F32:
        if has.all() or not has.any():
            return np.append(np.zeros(vectors.shape[1]), 1 if has.all() else -1).astype(np.float32)
        svm = SGDClassifier(
            "modified_huber",
            alpha=0.5 / max(size, 100),
            max_iter=min(max(30_000 // size, 4), 100),
            tol=None,
            learning_rate="constant",
            eta0=0.15,
            random_state=seed,
        )
        svm.fit(vectors, has, sample_weight=np.where(has, (size / has.sum() - 1) ** 0.3, 1))
        return np.append(svm.coef_, svm.intercept_).astype(np.float32)

    found = np.stack(each(against_the_rest, labels.T), 1)
    weights, biases = found[:-1], found[-1]
    if single:
        topic_sums = vectors.T @ labels.astype(np.float32)
        others = topic_sums.sum(1, keepdims=True) - topic_sums + _ALPHA
        bayes = -np.log(others / others.sum(0))
        weights += _BAYES * (bayes - bayes.mean(1, keepdims=True))
    return weights, biases


def _cross_validated(vectors: Any, labels: Mask, single: bool, seed: int) -> F64 | None:
    """Each document's margins from a model that has not seen it; None if there are too few."""
    if len(labels) < 10 * _FOLDS:
        return None
    # Dealing them out by their rarest label shares each label evenly among the folds.
    rarest = np.where(labels, labels.sum(0), np.inf).argmin(1)
    order = np.lexsort((np.random.default_rng(seed).random(len(labels)), rarest))
    margins = np.empty(labels.shape)
    for fold in range(_FOLDS):
        held = order[fold::_FOLDS]
        rest = np.setdiff1d(order, held)
        weights, biases = _fit(vectors[rest], labels[rest], single, seed)
        margins[held] = vectors[held] @ weights + biases
    return margins


def _calibrated(margins: F64 | None, labels: Mask, single: bool) -> tuple[float, float, F64, float]:
    """The slope and shift that make log odds of margins; each topic's threshold; and the floor."""
    if margins is None:
        return 2, 0, np.zeros(labels.shape[1]), -1 if single else -0.5
    every = 1 + margins.size // 200_000
    sample, truth = margins[::every].reshape(-1, 1), labels[::every].ravel()
    slope, shift = 2.0, 0.0
    if truth.any() and not truth.all():
        platt = LogisticRegression().fit(sample, truth)
        if platt.coef_ > 0:
            slope, shift = platt.coef_.item(), platt.intercept_.item()
    common = _best_for_f1(margins.ravel(), labels.ravel())
    by_topic = np.array([_best_for_f1(*pair) for pair in zip(margins.T, labels.T, strict=True)])
    trust = (examples := labels.sum(0)) / (examples + _EXAMPLES)
    right = labels[np.arange(len(labels)), margins.argmax(1)]
    gains = np.where(right, 1, -np.where(labels.any(1), _WRONG, _SPURIOUS))
    order = np.argsort(-(best := margins.max(1)), kind="stable")
    last = int(np.cumsum(gains[order]).argmax())
    # Where no low score was ever wrong, nothing says where to stop but the margin of the SVM.
    floor = best[order[last]] if (gains[order[last:]] < 0).any() else min(best.min(), -1)
    return slope, shift, trust * by_topic + (1 - trust) * common, float(floor)


def _best_for_f1(margins: Array, truth: Mask) -> float:
    """Midway between the last margin that is worth taking and the next."""
    order = np.argsort(-margins, kind="stable")
    f1 = np.cumsum(truth[order]) / (np.arange(1, len(order) + 1) + truth.sum())
    last = int(f1.argmax())
    return float(margins[order[last : last + 2]].mean())
