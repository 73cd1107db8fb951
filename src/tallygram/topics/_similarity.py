"""How alike documents are, and which are most alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array
from tallygram.basics._threads import stream
from tallygram.corpus._sources import tokenizer_for
from tallygram.corpus.vocabulary._terms import StopWords
from tallygram.errors import InputError, OptionError, argument, check_range, warn_ignored
from tallygram.reading._source_of import Texts, one_text, source_of
from tallygram.reading.core._source import Source
from tallygram.rows import Neighbour
from tallygram.tables._table import Table, table_of
from tallygram.text.tokenizer._tokenizer import AnyTokenizer
from tallygram.topics import _similarity_fast
from tallygram.topics._bag_of_words import best_in_groups, first_copies
from tallygram.topics._features import Features, Mix, shares

# A batch has this many queries, unless their results could then take more cells than this.
_BATCH, _MOST_CELLS = 1024, 1 << 24
_NO_PAIRS = np.zeros(0, int), np.zeros(0, int), np.zeros(0)
_NEAR_DUPLICATE = 0.9
_MOST_PAIRS = 50_000_000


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
        [*one_text(first), *one_text(second)],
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
    if list(shares(by)) == ["topics"]:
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
        copies = np.bincount(first_copies(vectors)[np.diff(vectors.indptr) > 0])
        _check_pairs(int(copies @ (copies - 1)) // (1 + once), source)
    found, total = [_NO_PAIRS], 0
    for batch in pairs(vectors, queries, size, top, threshold or 0, once):
        found.append(batch)
        _check_pairs(total := total + len(batch[0]), source)
    first, second, scores = (np.concatenate(part) for part in zip(*found, strict=True))
    return table_of(
        Neighbour, id=ids[first].tolist(), other=ids[second].tolist(), score=scores.tolist()
    )


def _check_pairs(number: int, source: Source) -> None:
    if number > _MOST_PAIRS:
        raise OptionError(
            f"{source.name}: over {_MOST_PAIRS:,} pairs are alike; keep a few for each document "
            f"with {argument('--top')}, or group them with "
            f"`{argument('cluster --threshold', 'cluster(threshold=...)')}`"
        )


def pairs(
    vectors: Any, queries: I64, size: int, top: int | None, least: float, later: bool
) -> Iterator[tuple[Array, Array, F64]]:
    """The nearest rows to each of the `queries`, which are row numbers.

    A query gets its `top` rows among the first `size`, with a product of at least `least`; with
    `later`, only rows after its own. Each batch is three arrays: queries, rows and products.
    """
    ordered = vectors.tocsc()
    ordered = ordered[:, np.argsort(np.diff(ordered.indptr), kind="stable")].tocsr()
    others = ordered[:size]
    if top is not None and not later:
        others = _with_few_copies(others, top + 1)
    rows, columns = _parts(ordered), _parts(others.tocsc())
    step = min(_BATCH, 1 + _MOST_CELLS // min(top or 1, size))

    def search(batch: I64) -> tuple[Array, Array, F64]:
        room = min(16 if top is None else top, size)
        while True:
            keys = np.zeros((len(batch), max(room, 1)), np.uint64)
            _similarity_fast.nearest(rows, columns, batch, least, later, keys)
            if top is not None or room == size or not keys[:, 0].any():
                break
            room = min(8 * room, size)
        keys = np.sort(keys)[:, ::-1][:, :room]
        places, keys = np.nonzero(keys)[0], keys[keys > 0]
        scores = ((keys >> np.uint64(32)).astype(np.uint32) & 0x7FFFFFFF).view(np.float32)
        return batch[places], (~keys.astype(np.uint32)).astype(int), scores.astype(float).round(7)

    return stream(search, (queries[at : at + step] for at in range(0, len(queries), step)))


def _with_few_copies(matrix: Any, most: int) -> Any:
    """Only the first copies of a row can be among the best, so the others are emptied."""
    kept = np.zeros(matrix.shape[0], bool)
    kept[best_in_groups(first_copies(matrix), np.zeros(len(kept)), most)] = True
    matrix = matrix.copy()
    matrix.data *= np.repeat(kept, np.diff(matrix.indptr))
    matrix.eliminate_zeros()
    return matrix


def _parts(matrix: Any) -> tuple[I64, U32, F64]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
