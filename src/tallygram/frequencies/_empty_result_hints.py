"""Hints that say which filters emptied a list, and how to get its rows back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tallygram.basics._arrays import I64, Array, Mask
from tallygram.corpus.vocabulary._terms import OTHER_POS
from tallygram.errors import argument


def other_pos_reason() -> str:
    """Return the reason to give for leaving out words of another part of speech."""
    return f"for being another part of speech, so change {argument('--pos')}"


class CandidateFilter:
    """Filters the candidates for a list, and records what each filter removed for use in a hint.

    Args:
        counts: how often each candidate occurs. One with a count of 0 is not a candidate.
        spell: returns a candidate as text, given its index in `counts`.

    Attributes:
        rows: the indices of the remaining candidates.
    """

    def __init__(self, counts: Array, spell: Callable[[int], str]) -> None:
        self.rows: I64 = np.flatnonzero(counts)
        self._counts, self._spell = counts, spell
        self._candidates = len(self.rows)
        self._removed: list[tuple[str, int, int]] = []

    def keep(self, passing: Mask, reason: str) -> None:
        """Keep the `rows` that pass. `reason` says why the rest go, and how to keep them."""
        if len(failing := self.rows[~passing]):
            self._removed.append((reason, len(failing), failing[self._counts[failing].argmax()]))
            self.rows = self.rows[passing]

    def keep_each(self, *filters: tuple[Any, str]) -> None:
        """Apply several (mask, reason) filters in turn. Each mask is for the current `rows`."""
        left = np.ones(len(self.rows), bool)
        for passing, reason in filters:
            self.keep(passing[left], reason)
            left &= passing

    def keep_frequent(self, min_count: int) -> None:
        """Keep the `rows` that occur at least `min_count` times."""
        self.keep(self._counts[self.rows] >= min_count, min_count_reason(min_count))

    def hint(self, candidates: str) -> str | None:
        """Return what each filter removed, with its most frequent example, if no row remains.

        `candidates` is the plural noun that the message uses for them.
        """
        if len(self.rows) or not self._removed:
            return None
        reasons = (
            f"{size:,} (such as {self._spell(row).replace(OTHER_POS, '')[:60]!r}) {reason}"
            for reason, size, row in self._removed
        )
        return f"all {self._candidates:,} {candidates} were left out: {'; '.join(reasons)}"


def min_count_reason(min_count: int) -> str:
    """Return the reason to give for the rows that `min_count` leaves out."""
    return f"for being seen under {min_count} times, so lower {argument('--min-count')}"


def count_span_lengths(offsets: Array, n: int) -> I64:
    """Return how many sentences or documents at these offsets have 0, 1, ... n+ tokens."""
    return np.bincount(np.minimum(np.diff(offsets), n), minlength=n + 1)


def explain_short_text(
    lengths: I64, across_sentences: bool, sentence_marks: bool = False
) -> str | None:
    """Return a hint if no n-gram fits in the text or it has one token to a line, or else None.

    `lengths` is the result of `count_span_lengths`.

    With `across_sentences`, the lengths are those of documents, not sentences. With
    `sentence_marks`, each has two more tokens, `<s>` and `</s>`.
    """
    n = len(lengths) - 1
    unit = "document" if across_sentences else "sentence"
    remedy = (
        "n-grams never run into the next document, so use fewer words or longer documents"
        if across_sentences
        else (
            f"{argument('--across-sentences', 'across_sentences=True')} lets n-grams run over "
            "sentence ends"
        )
    )
    if not lengths[max(0, n - 2 * sentence_marks) :].any():
        return f"no {unit} is long enough for an n-gram of {n} words; {remedy}"
    if n > 1 and lengths[1] > lengths[2:].sum():
        return f"most {unit}s have just one token; {remedy}"
    return None
