"""Cuts long documents into passages, for a model that was trained on short texts."""

import copy
from typing import Any

import numpy as np
from scipy import sparse

from tallygram.basics._arrays import offsets_of
from tallygram.corpus._corpus import Corpus

_PASSAGE_TOKENS = 120


def split_into_passages(corpus: Corpus) -> tuple[Corpus, Any]:
    """Return a corpus whose documents are passages, and a matrix of documents by passages.

    The matrix holds each passage's share of its document. It is None if no document is long enough
    to split.
    """
    starts = corpus._document_starts
    sizes = np.diff(starts)
    counts = np.maximum(sizes // _PASSAGE_TOKENS, 1)
    if counts.sum() == len(counts):
        return corpus, None
    owners, firsts = np.repeat(np.arange(len(counts)), counts), offsets_of(counts)
    places = np.arange(len(owners)) - firsts[owners]
    parts = copy.copy(corpus)
    cuts = starts[owners] + sizes[owners] * places // counts[owners]
    parts.sentence_offsets = np.append(cuts, starts[-1])
    parts.document_offsets = np.arange(len(cuts) + 1)
    parts.document_ids = list(range(len(cuts)))
    entries = 1 / counts[owners], np.arange(len(owners)), firsts
    return parts, sparse.csr_array(entries, (len(counts), len(owners)))
