"""An index keeps its text as a *spelling* for each token: the token and the gap that follows it.

A spelling is the token's bytes alone if the gap is one space. Otherwise a byte that UTF-8 never has,
0xFF, and the gap follow them. The arrays of a file may be damaged, so every number is checked.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.string cimport memcpy

from tallygram.basics._native cimport i64, u8, u32

import numpy as np

cdef enum:
    GAP = 0xFF

cdef struct Spelling:
    const u8 *start
    i64 size


def spell_tokens(
    const u8[::1] data, const u32[::1] bounds, const i64[::1] firsts, const i64[::1] stops
):
    """The spellings of a block's tokens, end to end, and the span of each.

    Document d has the tokens from `firsts[d]` on, and its bytes end at `stops[d]`.
    """
    text = np.empty(data.shape[0] + bounds.shape[0] // 2 + 16, np.uint8)
    result = np.empty(bounds.shape[0], np.uint32)
    cdef u8[::1] out = text
    cdef u32[::1] spans = result
    cdef i64 d, t, start, stop, gap, at = 0, size = data.shape[0]
    with nogil:
        for d in range(stops.shape[0]):
            for t in range(firsts[d], firsts[d + 1]):
                start, stop = bounds[2 * t], bounds[2 * t + 1]
                gap = (bounds[2 * t + 2] if t + 1 < firsts[d + 1] else stops[d]) - stop
                spans[2 * t] = <u32>at
                if stop - start <= 16 and start + 16 <= size:
                    memcpy(&out[at], &data[start], 16)
                else:
                    memcpy(&out[at], &data[start], stop - start)
                at += stop - start
                out[at] = GAP
                if gap > 1 or (gap == 1 and data[stop] != 32):
                    memcpy(&out[at + 1], &data[stop], gap)
                    at += gap + 1
                at += gap == 0
                spans[2 * t + 1] = <u32>at
    return text, result


cdef inline i64 token_size(Spelling spelling) noexcept nogil:
    cdef i64 size = 0
    while size < spelling.size and spelling.start[size] != GAP:
        size += 1
    return size


cdef inline i64 written_size(Spelling spelling) noexcept nogil:
    return spelling.size + (1 if token_size(spelling) == spelling.size else -1)


def token_spans(const u8[::1] text, const i64[::1] offsets):
    """The span of the token in each spelling of a `WordList`."""
    result = np.empty(2 * offsets.shape[0] - 2, np.uint32)
    cdef u32[::1] spans = result
    cdef i64 i
    with nogil:
        for i in range(offsets.shape[0] - 1):
            spans[2 * i] = <u32>offsets[i]
            spans[2 * i + 1] = <u32>(
                offsets[i] + token_size(Spelling(&text[offsets[i]], offsets[i + 1] - offsets[i] - 1))
            )
    return result


def with_longer_gap(bytes spelling, bytes more):
    """The spelling of the same token, with more after its gap."""
    return spelling + (b"" if GAP in spelling else b"\xff ") + more


cdef class Writer:
    """Writes out the text of one segment. Tokens are counted from its first."""

    cdef const u32[::1] tokens, spellings, offsets
    cdef const u8[::1] text
    cdef u32 first_piece

    def __cinit__(self, tokens, u32 first_piece, spellings, text, offsets):
        self.tokens, self.first_piece, self.spellings = tokens, first_piece, spellings
        self.text, self.offsets = text, offsets

    cdef inline Spelling spelling(self, i64 token) except *:
        cdef i64 piece = -1, number, start, stop
        if 0 <= token < self.tokens.shape[0]:
            piece = <i64>self.tokens[token] - self.first_piece
        if 0 <= piece < self.spellings.shape[0]:
            number = self.spellings[piece]
            if number + 1 < self.offsets.shape[0]:
                start, stop = self.offsets[number], self.offsets[number + 1]
                if start < stop <= self.text.shape[0]:
                    return Spelling(&self.text[start], stop - start - 1)
        raise ValueError("a token has no spelling")

    cpdef bytes written(self, i64 start, i64 stop):
        """These tokens, each with its gap."""
        cdef i64 t, i, size = 0
        cdef Spelling spelling
        cdef bint has_gap
        for t in range(start, stop):
            size += self.spelling(t).size + 1
        cdef bytes room = PyBytes_FromStringAndSize(NULL, size)
        cdef char *out = PyBytes_AS_STRING(room)
        size = 0
        for t in range(start, stop):
            spelling, has_gap = self.spelling(t), False
            for i in range(spelling.size):
                out[size] = spelling.start[i]
                size += spelling.start[i] != GAP
                has_gap |= spelling.start[i] == GAP
            out[size] = 32
            size += not has_gap
        return out[:size]

    def bounds(self, i64 start, i64 stop):
        """Where each of these tokens starts and stops in what is `written` for them."""
        if not 0 <= start <= stop <= self.tokens.shape[0]:
            raise ValueError("a document's tokens are out of range")
        result = np.empty((stop - start, 2), np.int64)
        cdef i64[:, ::1] out = result
        cdef i64 t, at = 0
        cdef Spelling spelling
        for t in range(stop - start):
            spelling = self.spelling(start + t)
            out[t, 0], out[t, 1] = at, at + token_size(spelling)
            at += written_size(spelling)
        return result

    def characters(self, i64 start, i64 stop):
        """The number of characters in what is `written` for these tokens, and in its last gap."""
        cdef i64 t, i, total = 0, gap = 0
        cdef Spelling spelling
        cdef bint has_gap
        for t in range(start, stop):
            spelling, has_gap, gap = self.spelling(t), False, 0
            for i in range(spelling.size):
                gap += has_gap & (spelling.start[i] & 0xC0 != 0x80)
                total += (spelling.start[i] != GAP) & (spelling.start[i] & 0xC0 != 0x80)
                has_gap |= spelling.start[i] == GAP
            total, gap = total + (not has_gap), gap + (not has_gap)
        return total, gap

    def around(self, i64 first, i64 start, i64 stop, i64 last, i64 reach):
        """The text before, of and after the tokens `start` to `stop`, within `first` to `last`.

        Each side has `reach` bytes, if there are so many.
        """
        cdef i64 low = start, high = stop, size = 0
        while low > first and size < reach:
            low -= 1
            size += written_size(self.spelling(low))
        cdef Spelling final = self.spelling(stop - 1)
        cdef bytes left = self.written(low, start), match = self.written(start, stop)
        cdef i64 cut = len(match) - (written_size(final) - token_size(final))
        size = 0
        while high < last and size < reach:
            size += written_size(self.spelling(high))
            high += 1
        right = match[cut:] + self.written(stop, high)
        return left[max(0, len(left) - reach):], match[:cut], right[:reach]
