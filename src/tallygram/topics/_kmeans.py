"""K-means in the space of LSA, refined on the full vectors."""

import warnings
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_limits

from tallygram.basics._arrays import Array
from tallygram.topics._bag_of_words import indicator, unit_rows

_CHOICES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30)
# LSA and k-means see at most this many documents; all of them take part in the refining.
_SAMPLE, _CHOOSING_SAMPLE = 25_000, 4000
# With fewer documents than the first number, a stem must be in as many as the second.
_LEAST_DOCUMENTS = ((20, 1), (2000, 2), (np.inf, 4))
_RESOLUTION = 1.5
_ROUNDS = 8
_CELLS_AT_ONCE = 1 << 24


def k_means(vectors: Any, k: int | None, seed: int) -> Array:
    """The cluster of each of these unit rows."""
    size = vectors.shape[0]
    having = np.bincount(vectors.indices, minlength=vectors.shape[1])
    shared = having >= next(least for below, least in _LEAST_DOCUMENTS if size < below)
    vectors = unit_rows(vectors.astype(np.float32)[:, shared if shared.any() else having > 0])
    order = np.random.default_rng(seed).permutation(size)
    # Sums that threads share round differently from run to run.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        k = k or _chosen(vectors[order[:_CHOOSING_SAMPLE]], seed)
        sample = vectors[order[: max(_SAMPLE, 10 * k)]]
        labels = _partition(sample, latent(sample, _dimensions(sample.shape[0], k), seed), k, seed)
    if size > len(labels):
        return _refined(vectors, _nearest(vectors, sample, labels, k), k)
    return labels[np.argsort(order)]


def latent(vectors: Any, dimensions: int, seed: int) -> tuple[Array, Array]:
    """The left singular vectors and the singular values."""
    left, values, _ = randomized_svd(
        vectors, min(dimensions, *vectors.shape), n_iter=4, random_state=seed
    )
    return left * (values > 1e-4), values


def _dimensions(size: int, k: int) -> int:
    """How many LSA dimensions to use for `size` documents: fewer, if there are few documents."""
    return min(max(size // 70, k), 5 * k, 100)


def _partition(
    vectors: Any, space: tuple[Array, Array], k: int, seed: int, tries: int = 3
) -> Array:
    size = vectors.shape[0]
    left, values = (part[..., : _dimensions(size, k)] for part in space)
    # With many documents and clusters, it pays to let the minor directions count as much as any.
    points = normalize(left if size >= 3000 and k >= 10 else left * values)
    tries = tries if size >= 1000 else 10
    return _refined(vectors, KMeans(k, n_init=tries, random_state=seed).fit_predict(points), k)


def _sums(vectors: Any, labels: Array, k: int) -> Array:
    sums: Array = (indicator(labels, k).T.tocsr() @ vectors).toarray()
    return sums


def _nearest(vectors: Any, members: Any, labels: Array, k: int) -> Array:
    """Each vector's nearest cluster, where the clusters are the `members` with these `labels`.

    It compares with the square roots of the centres, so that a few words cannot carry a cluster.
    """
    centres = np.ascontiguousarray(normalize(np.sqrt(_sums(members, labels, k))).T)
    step = max(1, _CELLS_AT_ONCE // k)
    starts = range(0, vectors.shape[0], step)
    return np.concatenate([(vectors[at : at + step] @ centres).argmax(1) for at in starts])


def _refined(vectors: Any, labels: Array, k: int) -> Array:
    """Moves documents to their nearest centres, for as long as no cluster is emptied."""
    for _ in range(_ROUNDS if k <= 500 else 0):
        moved = _nearest(vectors, vectors, labels, k)
        if (moved == labels).all() or len(np.unique(moved)) < len(np.unique(labels)):
            break
        labels = moved
    return labels


def _chosen(vectors: Any, seed: int) -> int:
    """The k whose clusters have the highest modularity, in the graph of all cosines."""
    size = vectors.shape[0]
    choices = [k for k in _CHOICES if 2 * k <= size] or [min(size, 2)]
    space = latent(vectors, _dimensions(size, choices[-1]), seed)
    self_cosines = vectors.power(2).sum(axis=1)

    def modularity(k: int) -> float:
        labels = _partition(vectors, space, k, seed, 1)
        sums, selves = _sums(vectors, labels, k).astype(float), np.bincount(labels, self_cosines, k)
        inside, degrees = (sums**2).sum(1) - selves, sums @ sums.sum(0) - selves
        total = max(degrees.sum(), 1e-3)
        resolution = _RESOLUTION if size >= 1000 else 1
        return round(float((inside / total - resolution * (degrees / total) ** 2).sum()), 4)

    return max(choices, key=modularity)
