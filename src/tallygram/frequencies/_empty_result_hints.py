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


class Sieve:
    """Candidates for a list, which filters thin out. It remembers what each filter took.

    Args:
        counts: how often each candidate occurs; one that never does is no candidate.
        spell: a candidate as text, from its place in `counts`.

    Attributes:
        rows: the places of the candidates that are left.
    """

    def __init__(self, counts: Array, spell: Callable[[int], str]) -> None:
        self.rows: I64 = np.flatnonzero(counts)
        self._counts, self._spell = counts, spell
        self._candidates = len(self.rows)
        self._taken: list[tuple[str, int, int]] = []

    def keep(self, passing: Mask, reason: str) -> None:
        """Keep the `rows` that pass. `reason` describes the others, and how to get them back."""
        if len(failing := self.rows[~passing]):
            self._taken.append((reason, len(failing), failing[self._counts[failing].argmax()]))
            self.rows = self.rows[passing]

    def keep_each(self, *filters: tuple[Any, str]) -> None:
        """`keep` with several filters in turn, whose masks are all for the present `rows`."""
        left = np.ones(len(self.rows), bool)
        for passing, reason in filters:
            self.keep(passing[left], reason)
            left &= passing

    def keep_frequent(self, min_count: int) -> None:
        """Keep the `rows` that occur at least so often."""
        self.keep(self._counts[self.rows] >= min_count, too_rare(min_count))

    def hint(self, candidates: str) -> str | None:
        """If the filters left nothing, what each took, with its most frequent example."""
        if len(self.rows) or not self._taken:
            return None
        reasons = (
            f"{size:,} (such as {self._spell(row).replace(OTHER_POS, '')[:60]!r}) {reason}"
            for reason, size, row in self._taken
        )
        return f"all {self._candidates:,} {candidates} were left out: {'; '.join(reasons)}"


def too_rare(min_count: int) -> str:
    """The reason to give for what `min_count` leaves out."""
    return f"for being seen under {min_count} times, so lower {argument('--min-count')}"


def stretch_lengths(offsets: Array, n: int) -> I64:
    """How many of the sentences or documents between these offsets have 0, 1, ... n+ tokens."""
    return np.bincount(np.minimum(np.diff(offsets), n), minlength=n + 1)


def too_short(lengths: I64, across_sentences: bool, sentence_marks: bool = False) -> str | None:
    """From `stretch_lengths`: a hint if no n-gram fits, or if the text has a token a line."""
    n = len(lengths) - 1
    stretch = "document" if across_sentences else "sentence"
    remedy = (
        "n-grams never run into the next document, so use fewer words or longer documents"
        if across_sentences
        else (
            f"{argument('--across-sentences', 'across_sentences=True')} lets n-grams run over "
            "sentence ends"
        )
    )
    if not lengths[max(0, n - 2 * sentence_marks) :].any():
        return f"no {stretch} is long enough for an n-gram of {n} words; {remedy}"
    if n > 1 and lengths[1] > lengths[2:].sum():
        return f"most {stretch}s have just one token; {remedy}"
    return None
