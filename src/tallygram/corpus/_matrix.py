"""Builds the document-term matrix, of counts or of tf-idf weights."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, Array, offsets_of
from tallygram.basics._former_names import accept_corpus_keyword
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus.vocabulary._terms import (
    find_stop_words,
    folded_terms,
    given_stop_list,
    mask_of_kind,
    stemmed_terms,
)
from tallygram.corpus.vocabulary._vocabulary import Vocabulary, WordTable
from tallygram.errors import check_choice, check_range
from tallygram.reading._source_of import Texts
from tallygram.reading.core._blocks import DocumentId

IDFS = ("smooth", "textbook")


class DocumentTermMatrix(NamedTuple):
    """A `scipy.sparse.csr_array`, with the document of each row and the term of each column."""

    matrix: Any
    ids: list[DocumentId]
    terms: Sequence[str]


@accept_corpus_keyword
def document_term_matrix(
    texts: Texts,
    weighting: str = "counts",
    *,
    idf: str = "smooth",
    sublinear: bool = False,
    normalize: bool = True,
    keep_case: bool = False,
    stem: bool = False,
    stop_words: str | Collection[str] = (),
    min_documents: int = 1,
) -> DocumentTermMatrix:
    """How often each word or number occurs in each document. Terms are in order of first use.

    With "tfidf" a cell is tf × idf, where tf is the count and n of the N documents have the term.

    Args:
        texts: a `Corpus`, or any other input in docs/python.md.
        weighting: "counts", or "tfidf", to which the next three apply.
        idf: "smooth" is 1 + ln((1 + N) / (1 + n)), as in scikit-learn; "textbook" is ln(N / n).
        sublinear: use 1 + ln(tf) for tf.
        normalize: scale each row to length 1, so that dot products are cosines.
        keep_case: count `The` and `the` apart.
        stem: count Snowball stems, in the language of the corpus's tokenizer.
        stop_words: words to leave out, or the code of a language for its list.
        min_documents: leave out the terms of fewer documents.

    Returns:
        The sparse `matrix`, the `ids` of its rows and the `terms` of its columns.

    Raises:
        InputError: the input cannot be read.
        OptionError: a choice is unknown, `min_documents` is below 1, or the language has no stemmer
            or stop list.

    Example:
        >>> found = tg.document_term_matrix(["The fox, the dog.", "A fox."])
        >>> list(found.terms), found.matrix.toarray().tolist()
        (['the', 'fox', 'dog', 'a'], [[2, 1, 1, 0], [0, 1, 0, 1]])
    """
    check_choice("weighting", weighting, ("counts", "tfidf"))
    check_choice("idf", idf, IDFS)
    check_range("min_documents", min_documents, 1)
    corpus = as_corpus(texts)
    stops = given_stop_list(stop_words, corpus.tokenizer)
    matrix, terms = term_counts(corpus, keep_case, stem, stops, min_documents)
    if weighting == "tfidf":
        matrix = tfidf(matrix, idf, sublinear, normalize)
    return DocumentTermMatrix(matrix, corpus.document_ids, Vocabulary(terms))


def term_counts(
    corpus: Corpus,
    keep_case: bool = False,
    stem: bool = False,
    stop_words: frozenset[str] = frozenset(),
    min_documents: int = 1,
) -> tuple[Any, WordTable]:
    """Return the sparse document-term matrix of counts, and the term of each column."""
    from scipy import sparse

    terms, ids = folded_terms(corpus._types, not keep_case)
    wanted = (mask_of_kind(terms, "word", "number") & ~find_stop_words(terms, stop_words))[ids]
    if stem:
        terms, stems = stemmed_terms(terms, corpus.tokenizer.language)
        ids = stems[ids]
    kept = wanted[corpus.token_ids]
    columns = ids[corpus.token_ids[kept]]
    rows = offsets_of(kept)[corpus._document_starts]
    index = np.int32 if len(columns) < 2**31 else np.int64
    entries = np.ones(len(columns), index), columns.astype(index), rows.astype(index)
    # Converting to CSC and back sorts the entries in linear time, ready for adding up.
    matrix = sparse.csr_array(entries, (corpus.n_documents, len(terms))).tocsc()
    matrix.sum_duplicates()
    used = np.flatnonzero(np.diff(matrix.indptr) >= min_documents)
    return matrix[:, used].tocsr(), terms.select(used)


def inverse_frequencies(having: Array | int, documents: int, idf: str = "smooth") -> F64:
    """Return the inverse document frequency (idf) of each term.

    `having` is the number of documents that contain each term, and `documents` is their total.
    """
    weights: F64 = (
        1 + np.log((1 + documents) / (1.0 + having))
        if idf == "smooth"
        else np.log(documents / having)
    )
    return weights


def dampen_counts(counts: Any) -> Any:
    """Return a sparse matrix with each count tf replaced by 1 + ln(tf). Counts below 1 stay."""
    matrix = counts.astype(float)
    matrix.data = np.minimum(matrix.data, 1) + np.log(np.maximum(matrix.data, 1))
    return matrix


def tfidf(counts: Any, idf: str, sublinear: bool, normalize: bool) -> Any:
    """Return the tf-idf weights for a CSR matrix of counts. See `document_term_matrix`.

    With `sublinear`, a count tf becomes 1 + ln(tf). With `normalize`, each row gets unit length.
    """
    matrix = dampen_counts(counts) if sublinear else counts.astype(float)
    having = np.bincount(matrix.indices, minlength=matrix.shape[1])
    matrix.data *= inverse_frequencies(having[matrix.indices], matrix.shape[0], idf)
    matrix.eliminate_zeros()
    if normalize:
        matrix.data /= np.repeat(np.sqrt(matrix.power(2).sum(axis=1)), np.diff(matrix.indptr))
    return matrix
