"""Measures the cosine similarity of documents, and finds each document's nearest neighbours."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array
from tallygram.basics._threads import parallel_imap
from tallygram.corpus._sources import tokenizer_for
from tallygram.corpus.vocabulary._terms import StopWords
from tallygram.errors import InputError, OptionError, argument, check_range, warn_ignored
from tallygram.reading._source_of import Texts, source_of, source_of_string
from tallygram.reading.core._source import Source
from tallygram.rows import Neighbour
from tallygram.tables._table import Table, table_of
from tallygram.text.tokenizer._tokenizer import AnyTokenizer
from tallygram.topics import _similarity_fast
from tallygram.topics._bag_of_words import find_first_copies, select_top_per_group
from tallygram.topics._features import Features, Mix, parse_feature_weights

# A batch has this many queries, unless their results could then take more cells than this.
_BATCH_SIZE, _MAX_CELLS = 1024, 1 << 24
_NO_PAIRS = np.zeros(0, int), np.zeros(0, int), np.zeros(0)
_NEAR_DUPLICATE = 0.9
_MAX_PAIRS = 50_000_000


def similarity(
    first: str,
    second: str,
    by: Mix = "stems",
    *,
    synonyms: bool = False,
    weighting: str = "counts",
    stop_words: StopWords = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> float:
    """How alike two texts are: the cosine a · b / (|a| |b|) of their vectors.

    Args:
        first, second: one string each.
        by, synonyms, weighting, stop_words, tokenizer, lowercase, language: as for `similar`.

    Returns:
        From 0, if they share nothing or either has nothing to compare, to 1.

    Raises:
        InputError: `synonyms` finds no WordNet.
        OptionError: a choice is unknown, or is for English only.
        TypeError: a text is not one string.

    Example:
        >>> tg.similarity("Foxes run.", "The fox sleeps.")
        0.5
    """
    found = similar(
        [*source_of_string(first), *source_of_string(second)],
        by,
        synonyms=synonyms,
        weighting=weighting,
        stop_words=stop_words,
        tokenizer=tokenizer,
        lowercase=lowercase,
        language=language,
    )
    return found[0].score


def similar(
    texts: Texts,
    by: Mix = "stems",
    *,
    to: Texts | None = None,
    top: int | None = None,
    threshold: float | None = None,
    duplicates: bool = False,
    synonyms: bool = False,
    weighting: str | None = None,
    stop_words: StopWords = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Table[Neighbour]:
    """Find each document's nearest others, by the cosine a · b / (|a| |b|) of their vectors.

    Args:
        texts: any input in docs/python.md.
        by: words, stems (less stop words), topics or names; or a dict of their weights.
        to: find the neighbours of these texts, and not of the documents themselves.
        top: how many for each; by default 5, or all if there is a threshold.
        threshold: the least score.
        duplicates: give each pair once; the threshold is then 0.9 by default.
        synonyms: count WordNet's synonyms of each word, in its part of speech.
        weighting: "tfidf" or "counts", which is the default for two documents only.
        stop_words: words to leave out of the stems, or a language's code; by default the text's
            language's.
        tokenizer, lowercase, language: as for `Corpus.from_texts`.

    Returns:
        Rows of a document's `id`, an `other` and their `score`, by document and then best first.
        Just two documents give one row, whatever their score, unless there is a threshold.

    Raises:
        InputError: the input cannot be read or has under two documents, or `synonyms` finds no
            WordNet.
        OptionError: an option is unknown, out of range or for English only, or over 50 million
            pairs are alike.

    Example:
        >>> texts = {"a": "green tea", "b": "fast cars", "c": "black tea"}
        >>> [(row.id, row.other) for row in tg.similar(texts)]
        [('a', 'c'), ('c', 'a')]
    """
    check_range("top", top, 0)
    check_range("threshold", threshold, 0, 1)
    documents = list(source := source_of(texts))
    size = len(documents)
    documents += source_of(() if to is None else to)
    if len(documents) < 2 or not size:
        raise InputError(
            f"{source.name}: it takes two documents to compare; give more, or use "
            f"{argument('--lines', 'lines=True')}"
        )
    if list(parse_feature_weights(by)) == ["topics"]:
        warn_ignored("topics are compared by their scores", weighting=weighting == "tfidf")
    features = Features(
        documents, tokenizer_for(source, tokenizer, lowercase, language), stop_words, synonyms
    )
    vectors = features.vectors(by, weighting or ("counts" if len(documents) == 2 else "tfidf"))
    ids = np.array([document.id for document in documents], object)
    threshold = _NEAR_DUPLICATE if duplicates and threshold is None else threshold
    if len(documents) == 2 and threshold is None:
        score = min(round(float(vectors[[0]].multiply(vectors[[1]]).sum()), 12), 1.0)
        one, other = ids if to is None else ids[::-1]
        return table_of(Neighbour, id=[one], other=[other], score=[score])
    top = 5 if top is None and threshold is None else top
    queries = np.arange(size) if to is None else np.arange(size, len(documents))
    once = duplicates and to is None
    if top is None and to is None:
        copies = np.bincount(find_first_copies(vectors)[np.diff(vectors.indptr) > 0])
        _check_pair_count(int(copies @ (copies - 1)) // (1 + once), source)
    found, total = [_NO_PAIRS], 0
    for batch in find_similar_pairs(vectors, queries, size, top, threshold or 0, once):
        found.append(batch)
        _check_pair_count(total := total + len(batch[0]), source)
    first, second, scores = (np.concatenate(part) for part in zip(*found, strict=True))
    return table_of(
        Neighbour, id=ids[first].tolist(), other=ids[second].tolist(), score=scores.tolist()
    )


def _check_pair_count(number: int, source: Source) -> None:
    """Raise OptionError if there are too many similar pairs to return."""
    if number > _MAX_PAIRS:
        raise OptionError(
            f"{source.name}: over {_MAX_PAIRS:,} pairs are alike; keep a few for each document "
            f"with {argument('--top')}, or group them with "
            f"`{argument('cluster --threshold', 'cluster(threshold=...)')}`"
        )


def find_similar_pairs(
    vectors: Any, queries: I64, size: int, top: int | None, threshold: float, later_only: bool
) -> Iterator[tuple[Array, Array, F64]]:
    """Yield the nearest rows to each of the `queries`, which are row numbers, in batches.

    A query gets its `top` rows among the first `size` whose dot product with it is at least
    `threshold`. With `later_only`, it gets only rows after its own. Each batch is three parallel
    arrays: queries, rows and dot products.
    """
    ordered = vectors.tocsc()
    ordered = ordered[:, np.argsort(np.diff(ordered.indptr), kind="stable")].tocsr()
    others = ordered[:size]
    if top is not None and not later_only:
        others = _drop_extra_copies(others, top + 1)
    rows, columns = _to_kernel_arrays(ordered), _to_kernel_arrays(others.tocsc())
    step = min(_BATCH_SIZE, 1 + _MAX_CELLS // min(top or 1, size))

    def search(batch: I64) -> tuple[Array, Array, F64]:
        """Search for one batch of queries. With no `top`, retry with larger heaps if one fills."""
        capacity = min(16 if top is None else top, size)
        while True:
            keys = np.zeros((len(batch), max(capacity, 1)), np.uint64)
            _similarity_fast.find_nearest(rows, columns, batch, threshold, later_only, keys)
            if top is not None or capacity == size or not keys[:, 0].any():
                break
            capacity = min(8 * capacity, size)
        keys = np.sort(keys)[:, ::-1][:, :capacity]
        places, keys = np.nonzero(keys)[0], keys[keys > 0]
        scores = ((keys >> np.uint64(32)).astype(np.uint32) & 0x7FFFFFFF).view(np.float32)
        return batch[places], (~keys.astype(np.uint32)).astype(int), scores.astype(float).round(7)

    return parallel_imap(search, (queries[at : at + step] for at in range(0, len(queries), step)))


def _drop_extra_copies(matrix: Any, max_copies: int) -> Any:
    """Return a copy of the matrix in which a row is emptied if `max_copies` earlier rows equal it.

    Ties go to the earlier row, so those later copies can never be among the best.
    """
    kept = np.zeros(matrix.shape[0], bool)
    kept[select_top_per_group(find_first_copies(matrix), np.zeros(len(kept)), max_copies)] = True
    matrix = matrix.copy()
    matrix.data *= np.repeat(kept, np.diff(matrix.indptr))
    matrix.eliminate_zeros()
    return matrix


def _to_kernel_arrays(matrix: Any) -> tuple[I64, U32, F64]:
    """Return a CSR or CSC matrix's offsets, indices and values, in the kernel's types."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
