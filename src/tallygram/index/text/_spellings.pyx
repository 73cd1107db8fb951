"""Converts between text and *spellings*. A spelling is a token and the gap that follows it.

If the gap is one space, the spelling is the token's bytes alone. Otherwise they are followed by
0xFF, which UTF-8 never uses, and the gap. A file's arrays may be damaged, so every id is checked.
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
    """Return the spellings of a block's tokens, concatenated, and the byte span of each.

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
    """Return the size in bytes of a spelling's token, without its gap."""
    cdef i64 size = 0
    while size < spelling.size and spelling.start[size] != GAP:
        size += 1
    return size


cdef inline i64 written_size(Spelling spelling) noexcept nogil:
    """Return the size in bytes of a spelling's token and gap in the original text."""
    return spelling.size + (1 if token_size(spelling) == spelling.size else -1)


def token_spans(const u8[::1] text, const i64[::1] offsets):
    """Return the byte span of the token, without its gap, in each spelling of a `WordList`."""
    result = np.empty(2 * offsets.shape[0] - 2, np.uint32)
    cdef u32[::1] spans = result
    cdef i64 i
    with nogil:
        for i in range(offsets.shape[0] - 1):
            spans[2 * i] = <u32>offsets[i]
            spans[2 * i + 1] = <u32>(
                offsets[i]
                + token_size(Spelling(&text[offsets[i]], offsets[i + 1] - offsets[i] - 1))
            )
    return result


def extend_gap(bytes spelling, bytes more):
    """Return the spelling with `more` appended to its gap."""
    return spelling + (b"" if GAP in spelling else b"\xff ") + more


cdef class TextRebuilder:
    """Rebuilds the original text of one segment. Tokens are numbered within the segment."""

    cdef const u32[::1] tokens, spellings, offsets
    cdef const u8[::1] text
    cdef u32 first_token_form

    def __cinit__(self, tokens, u32 first_token_form, spellings, text, offsets):
        self.tokens, self.first_token_form, self.spellings = tokens, first_token_form, spellings
        self.text, self.offsets = text, offsets

    cdef inline Spelling spelling(self, i64 token) except *:
        """Return a token's spelling, or raise ValueError if an id is out of range."""
        cdef i64 token_form = -1, number, start, stop
        if 0 <= token < self.tokens.shape[0]:
            token_form = <i64>self.tokens[token] - self.first_token_form
        if 0 <= token_form < self.spellings.shape[0]:
            number = self.spellings[token_form]
            if number + 1 < self.offsets.shape[0]:
                start, stop = self.offsets[number], self.offsets[number + 1]
                if start < stop <= self.text.shape[0]:
                    return Spelling(&self.text[start], stop - start - 1)
        raise ValueError("a token has no spelling")

    cpdef bytes written(self, i64 start, i64 stop):
        """Return the original text of the tokens `start` to `stop`, each with its gap."""
        cdef i64 t, i, size = 0
        cdef Spelling spelling
        cdef bint has_gap
        for t in range(start, stop):
            size += self.spelling(t).size + 1
        cdef bytes scratch = PyBytes_FromStringAndSize(NULL, size)
        cdef char *out = PyBytes_AS_STRING(scratch)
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
        """Return the byte span of each token `start` to `stop` within their `written` text."""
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
        """Return the number of characters in these tokens' text, and in its last gap."""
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
        """Return the left context, the text and the right context of the tokens `start` to `stop`.

        Each context has at most `reach` bytes, and stays within the tokens `first` to `last`.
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
