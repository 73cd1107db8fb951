"""Tokenizes one short text in a single call, without making any arrays.

Each function takes UTF-8, and returns a line of tokens for each sentence, with spaces between them.
"""

from libc.stdint cimport int16_t
from libc.string cimport memset

from tallygram.basics._native cimport i64, is_separator, u8, u32
from tallygram.text.rules._sentences_fast cimport group_documents
from tallygram.text.rules._tokens_fast cimport scan_documents
from tallygram.text.rules._word_lists cimport Rules
from tallygram.text.rules._simple_schemes cimport find_characters, find_runs, join_tokens
from tallygram.text.unicode._properties cimport Text, u16

cdef enum:
    MAX_BYTES = 4096

LONGEST = MAX_BYTES


cdef class Splitter:
    """A tokenizer for short texts. `weights` is None or has `_sentences_fast.WEIGHTS` entries."""

    cdef Rules rules
    cdef const int16_t[::1] weights
    cdef const int16_t *model
    cdef int newlines

    def __cinit__(self, Rules rules not None, const int16_t[::1] weights, int newlines):
        self.rules, self.weights, self.newlines = rules, weights, newlines
        if weights is not None:
            self.model = &weights[0]

    def lines(self, bytes text not None):
        """Tokenize up to LONGEST bytes by the linguistic scheme."""
        cdef u32[2 * MAX_BYTES + 2] spans
        cdef i64[MAX_BYTES + 1] sentences
        return join_lines(text, spans, sentences, self.split(text, spans, sentences))

    def lines_of_runs(self, bint letters_only, bytes text not None):
        """Tokenize up to LONGEST bytes as `scan_runs` does, in the linguistic scheme's sentences."""
        cdef u32[2 * MAX_BYTES + 2] spans, runs
        cdef i64[MAX_BYTES + 1] by_rules, sentences
        cdef i64 n_by_rules = self.split(text, spans, by_rules), s, token = 0, count = 0
        cdef Text whole = Text(text, len(text), self.rules.language.table)
        cdef i64 n_runs = find_runs(&whole, 0, letters_only, runs), stop
        sentences[0] = 0
        for s in range(1, max(n_by_rules, 1) + 1):
            stop = spans[2 * by_rules[s] - 1] if s < n_by_rules else len(text)
            while token < n_runs and runs[2 * token] < stop:
                token += 1
            if token > sentences[count]:
                count += 1
                sentences[count] = token
        return join_lines(text, runs, sentences, count)

    cdef i64 split(self, bytes text, u32 *spans, i64 *sentences) except -1:
        """Find the linguistic scheme's tokens and sentences, and return the number of sentences."""
        cdef u8[MAX_BYTES + 2] tags, ends
        cdef i64[2] documents
        cdef i64 start = 0, stop = checked_size(text)
        cdef const u8 *data = text
        documents[0] = sentences[0] = 0
        scan_documents(&self.rules.language, data, &start, &stop, 1, spans, documents, tags)
        memset(ends, 0, documents[1] + 1)
        group_documents(
            &self.rules.language, data, &stop, 1, spans, tags, documents, sentences, self.model,
            self.newlines, ends, None,
        )
        return documents[1]


def split_into_characters(const u16[::1] table, bytes text not None):
    """Tokenize up to LONGEST bytes as `scan_characters` does. Each line is a sentence."""
    cdef u32[2 * MAX_BYTES + 2] spans
    cdef i64[MAX_BYTES + 2] sentences
    cdef const u8 *data = text
    cdef Text whole = Text(data, checked_size(text), &table[0])
    cdef i64 n_tokens = find_characters(&whole, data, 0, spans), at, token = 0, count = 1
    sentences[0] = 0
    for at in range(whole.stop - 1):
        if data[at] == 10:
            while token < n_tokens and spans[2 * token] <= at:
                token += 1
            sentences[count] = token
            count += 1
    sentences[count] = n_tokens
    return join_lines(text, spans, sentences, count)


def split_at_whitespace(bytes text not None):
    """Tokenize a text of any length as `scan_whitespace` does. Each line is a sentence."""
    cdef const u8 *data = text
    cdef i64 at, n = 0, size = len(text)
    cdef bytearray buffer = bytearray(size + 1)
    cdef u8 *out = buffer
    cdef bint separates, is_inside = False
    size -= size > 0 and data[size - 1] == 10
    for at in range(size + 1):
        if at == size or data[at] == 10:
            n -= n > 0 and out[n - 1] == 32
            out[n], is_inside = 10, False
            n += 1
        else:
            separates = is_separator(data[at])
            out[n] = 32 if separates else data[at]
            n += is_inside | (not separates)
            is_inside = not separates
    return out[:n]


cdef inline i64 checked_size(bytes text) except -1:
    """Return the length of a text. Raise ValueError if it is over LONGEST."""
    if len(text) > MAX_BYTES:
        raise ValueError("the text is too long")
    return len(text)


cdef bytes join_lines(bytes text, const u32 *spans, const i64 *sentences, i64 count):
    """Return `count` sentences of a text of up to LONGEST bytes, as lines of tokens."""
    cdef u8[5 * MAX_BYTES + 2] out
    return out[: join_tokens(text, spans, sentences, count, out)]
