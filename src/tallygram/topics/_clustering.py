"""Clusters documents, and describes each cluster by its top terms and typical documents."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tallygram.basics._arrays import I64, Array
from tallygram.corpus._matrix import tfidf
from tallygram.corpus._sources import tokenizer_for
from tallygram.corpus.vocabulary._terms import StopWords
from tallygram.errors import OptionError, check_range, warn, warn_ignored
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading.core._blocks import DocumentId
from tallygram.reading.core._source import make_no_text_error
from tallygram.tables._table import Table
from tallygram.text.tokenizer._tokenizer import AnyTokenizer
from tallygram.topics._bag_of_words import (
    Bag,
    find_first_copies,
    normalize_rows,
    one_hot_matrix,
    select_top_per_group,
)
from tallygram.topics._features import Features
from tallygram.topics._similarity import find_similar_pairs

_TOP_TERMS, _TYPICAL_DOCUMENTS = 8, 3


class Clustering(NamedTuple):
    """Two tables. Clusters are numbered from 0, largest first.

    Attributes:
        documents: each `id` with its `cluster`, which is -1 if it has no words to go by.
        clusters: each `cluster` with its `size`, top `terms` and the ids of `typical` documents.
    """

    documents: Table
    clusters: Table


def cluster(
    texts: Texts,
    k: int | None = None,
    *,
    threshold: float | None = None,
    seed: int = 0,
    synonyms: bool = False,
    stop_words: StopWords = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Clustering:
    """Sort documents into clusters, by k-means on the TF-IDF of their stems, after LSA.

    Args:
        texts: any input in docs/python.md.
        k: the number of clusters; by default it is chosen, from 2 to 30.
        threshold: instead, group the documents that are linked by cosines of at least this.
        seed: for the random starts. The same seed gives the same clusters.
        synonyms, stop_words, tokenizer, lowercase, language: as for `similar`.

    Returns:
        A table of the `documents` with their clusters, and one that describes the `clusters`.

    Raises:
        InputError: the input cannot be read or has no words, or `synonyms` finds no WordNet.
        OptionError: both `k` and `threshold` are given, `k` is more than the documents with words,
            or an option is unknown or out of range.

    Example:
        >>> texts = ["green tea", "black tea", "fast cars", "old cars"]
        >>> tg.cluster(texts, k=2).documents["cluster"]
        [0, 0, 1, 1]
    """
    check_range("k", k, 1)
    check_range("threshold", threshold, 0, 1)
    check_range("seed", seed, 0, 2**32 - 1)
    if k is not None and threshold is not None:
        raise OptionError("give either k or a threshold, not both")
    if threshold is not None:
        warn_ignored("linking by a threshold is not random", seed=seed)
    source = source_of(texts)
    documents, tokenizer = list(source), tokenizer_for(source, tokenizer, lowercase, language)
    bag = Features(documents, tokenizer, stop_words, synonyms).bag()
    ids = [document.id for document in documents]
    del documents
    if not len(bag.words):
        raise make_no_text_error(source.name)
    return cluster_bag(bag, ids, k, threshold, seed)


def cluster_bag(
    bag: Bag, ids: list[DocumentId], k: int | None, threshold: float | None, seed: int
) -> Clustering:
    """Cluster the documents of a bag, as `cluster` does. The bag must have some words."""
    used = np.flatnonzero(np.diff(bag.stem_counts.indptr))
    vectors = tfidf(bag.stem_counts, "smooth", sublinear=True, normalize=True)[used]
    if k is not None and k > len(used):
        raise OptionError(f"k is {k:,}, but only {len(used):,} documents have words; lower it")
    if threshold is None:
        from tallygram.topics._kmeans import k_means

        found = k_means(vectors, k, seed)
    else:
        found = _link_by_threshold(vectors, threshold)
    _, firsts, found, sizes = np.unique(
        found, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.lexsort((firsts, -sizes))
    found = np.argsort(order)[found]
    if k is not None and len(sizes) < k:
        warn(f"the documents fall into only {len(sizes):,} distinct clusters, not {k:,}")
    labels = np.full(len(ids), -1)
    labels[used] = found
    terms, typical = _describe_clusters(vectors, found, len(sizes))
    return Clustering(
        Table(id=ids, cluster=labels.tolist()),
        Table(
            cluster=range(len(sizes)),
            size=sizes[order].tolist(),
            terms=[bag.commonest_words(stems) for stems in terms],
            typical=[[ids[i] for i in used[rows]] for rows in typical],
        ),
    )


def _link_by_threshold(vectors: Any, threshold: float) -> I64:
    """Label each row with its connected component, linking rows whose cosine reaches `threshold`.

    Components are merged one batch of links at a time. Identical rows are searched only once.
    """
    distinct, copies = np.unique(find_first_copies(vectors), return_inverse=True)
    vectors, size = vectors[distinct], len(distinct)
    groups = np.arange(size)
    for first, second, _ in find_similar_pairs(
        vectors, np.arange(size), size, top=None, threshold=threshold, later_only=True
    ):
        links = sparse.coo_array(
            (np.ones(len(first)), (groups[first], groups[second])), (size, size)
        )
        groups = connected_components(links, directed=False)[1][groups]
    return groups[copies]


def _describe_clusters(vectors: Any, labels: Array, k: int) -> tuple[list[Array], list[Array]]:
    """Return each of the `k` clusters' top stem ids, and the rows that are nearest its centre.

    The top stems are those whose mean weight in the cluster most exceeds their mean outside it.
    """
    sums, sizes = (one_hot_matrix(labels, k).T @ vectors).tocsr(), np.bincount(labels)
    cells = sums.tocoo()
    n_outside = np.maximum(len(labels) - sizes, 1)
    elsewhere = (vectors.sum(axis=0)[cells.col] - cells.data) / n_outside[cells.row]
    terms = select_top_per_group(cells.row, cells.data / sizes[cells.row] - elsewhere, _TOP_TERMS)
    entries, centres = vectors.tocoo(), normalize_rows(sums)
    centres.sort_indices()
    closeness = np.bincount(entries.row, entries.data * centres[labels[entries.row], entries.col])
    rows = select_top_per_group(labels, closeness, _TYPICAL_DOCUMENTS)
    cuts = np.arange(1, k)
    return (
        np.split(cells.col[terms], cells.row[terms].searchsorted(cuts)),
        np.split(rows, labels[rows].searchsorted(cuts)),
    )
