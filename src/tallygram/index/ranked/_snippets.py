"""The passage of a document that best shows why it was a hit."""

import re
from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.ranked._match import Request
from tallygram.index.text._segments import StoredDocuments

# A snippet's length in words, and how many of them come before its first match.
_WORDS = 24
_LEAD = 5


def snippet(
    documents: StoredDocuments,
    index: Inverted,
    number: int,
    request: Request,
    marks: tuple[str, str],
) -> str:
    """The best passage of the document, with matching words between the `marks`."""
    segment, within = documents.locate(number)
    first_token, stop_token = segment.token_offsets[within : within + 2]
    bounds = segment.writer.bounds(first_token, stop_token) + len(segment.lead(within))
    data, forms = segment.data(within), index.forms_in(number)
    bounds, forms = bounds[forms != MISSING], forms[forms != MISSING]
    hits, first = _best_window(index, forms, request)
    stop = min(first + _WORDS, len(forms))
    cuts = [
        bounds[first, 0] if first else 0,
        *bounds[hits[(first <= hits) & (hits < stop)]].ravel(),
    ]
    cuts.append(bounds[stop - 1, 1] if stop < len(forms) else None)
    pieces = (data[slice(*ends)].decode(errors="replace") for ends in pairwise(cuts))
    text = "".join(
        marks[0] + piece + marks[1] if i % 2 else piece for i, piece in enumerate(pieces)
    )
    return "… " * bool(first) + re.sub(r"\s+", " ", text).strip() + " …" * (stop < len(forms))


def matching_tokens(index: Inverted, number: int, request: Request) -> tuple[I64, int]:
    """The document's tokens that match, counted from its start; and the first of its snippet."""
    forms = index.forms_in(number)
    words = np.flatnonzero(forms != MISSING)
    hits, first = _best_window(index, forms[words], request)
    return words[hits], int(words[first]) if len(words) else 0


def _best_window(index: Inverted, forms: U32, request: Request) -> tuple[I64, int]:
    """Which of these words match, and where the best window starts.

    That has the most distinct matching terms, and of such windows the most matches.
    """
    terms = index.form_terms[forms]
    matching = np.isin(terms, list(request.terms)) | np.isin(forms, list(request.forms))
    hits = np.flatnonzero(matching)
    first = 0
    if len(hits):
        reach = hits + _WORDS - _LEAD
        merit = (hits.searchsorted(reach) - np.arange(len(hits))) / _WORDS
        for term in np.unique(terms[hits])[:_WORDS]:
            term_hits = hits[terms[hits] == term]
            merit += term_hits.searchsorted(reach) > term_hits.searchsorted(hits)
        first = max(0, min(int(hits[merit.argmax()]) - _LEAD, len(forms) - _WORDS))
    return hits, first
