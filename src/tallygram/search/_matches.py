"""Matches in an `IndexedText`, and the text round them."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, places_by_value
from tallygram.corpus._indexed_text import IndexedText
from tallygram.corpus._selection import Selection
from tallygram.text._pattern import compiled, spans_in
from tallygram.text._spans import character_starts, in_characters


class TokenMatches(NamedTuple):
    """Matches, as places among all the tokens."""

    text: IndexedText
    starts: I64
    stops: I64

    def owners(self, wanted: I64) -> I64:
        """The documents of these matches."""
        return self.text.token_offsets.searchsorted(self.starts[wanted], "right") - 1

    def contexts(self, wanted: I64, reach: int) -> Iterator[tuple[bytes, bytes, bytes]]:
        """Their text, with `reach` bytes or more on each side."""
        numbers, offsets = self.owners(wanted), self.text.token_offsets
        columns = (
            numbers,
            offsets[numbers],
            self.starts[wanted],
            self.stops[wanted],
            offsets[numbers + 1],
        )
        segment = self.text.segments[0]
        rows = zip(*(each.tolist() for each in columns), strict=True)
        for number, first, start, stop, last in rows:
            if not 0 <= number - segment.first_document < segment.n_documents:
                segment = self.text.documents.locate(number)[0]
            zero = segment.first_token
            left, match, right = segment.writer.around(
                first - zero, start - zero, stop - zero, last - zero, reach
            )
            if len(left) < reach and segment.has_leads:
                left = segment.lead(number - segment.first_document)[-reach:] + left
            yield left, match, right

    def positions(self, wanted: I64) -> list[tuple[int, int]]:
        """The characters of their documents' texts at which these matches start and stop."""
        found = []
        columns = (
            self.owners(wanted).tolist(),
            self.starts[wanted].tolist(),
            self.stops[wanted].tolist(),
        )
        for number, start, stop in zip(*columns, strict=True):
            segment, within = self.text.documents.locate(number)
            zero = segment.first_token
            found.append(segment.character_span(within, start - zero, stop - zero))
        return found


class ByteMatches(NamedTuple):
    """Matches, as bytes within the documents with these `numbers`. It acts as `TokenMatches`."""

    text: IndexedText
    starts: I64
    stops: I64
    numbers: I64

    @classmethod
    def of(cls, selection: Selection, pattern: str, keep_case: bool) -> "ByteMatches":
        """The matches of a regular expression."""
        compiled(pattern)
        edge = r"(?:(?<!\w)|(?!\w))"
        expression = compiled(f"{'' if keep_case else '(?i)'}{edge}(?:{pattern}){edge}")
        documents, found = selection.text.documents, []
        for number in selection.chosen_numbers().tolist():
            data = documents.data(number)
            # Line breaks read as spaces, so that a phrase is found where a line was wrapped.
            text = data.decode(errors="replace").replace("\n", " ")
            if spans := list(spans_in(text, expression, pattern)):
                in_bytes = character_starts(data).take(spans, mode="clip").tolist()
                found += [(start, stop, number) for start, stop in in_bytes]
        return cls(selection.text, *np.array(found, np.int64).reshape(-1, 3).T)

    def owners(self, wanted: I64) -> I64:
        return self.numbers[wanted]

    def contexts(self, wanted: I64, reach: int) -> Iterator[tuple[bytes, bytes, bytes]]:
        data_of = lru_cache(64)(self.text.documents.data)
        for number, start, stop in zip(
            self.numbers[wanted].tolist(),
            self.starts[wanted].tolist(),
            self.stops[wanted].tolist(),
            strict=True,
        ):
            data = data_of(number)
            yield data[max(0, start - reach) : start], data[start:stop], data[stop : stop + reach]

    def positions(self, wanted: I64) -> list[tuple[int, int]]:
        numbers, ends = self.numbers[wanted], np.stack([self.starts[wanted], self.stops[wanted]], 1)
        for rows in places_by_value(numbers):
            ends[rows] = in_characters(self.text.documents.data(int(numbers[rows[0]])), ends[rows])
        return [(start, stop) for start, stop in ends.tolist()]
