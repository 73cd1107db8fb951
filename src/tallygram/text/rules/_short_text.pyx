"""The linguistic scheme for one short text, in one call and with no arrays."""

from libc.stdint cimport int16_t
from libc.string cimport memset

from tallygram.basics._native cimport i64, u8, u32
from tallygram.text.rules._sentences_fast cimport group_documents
from tallygram.text.rules._tokens_fast cimport scan_documents
from tallygram.text.rules._word_table cimport Rules
from tallygram.text.rules._simple_schemes cimport join_tokens

cdef enum:
    MOST = 4096

LONGEST = MOST


cdef class Splitter:
    """`weights`, if any, must be as many as `_boundaries.WEIGHTS`."""

    cdef Rules rules
    cdef const int16_t[::1] weights
    cdef const int16_t *model
    cdef int newlines

    def __cinit__(self, Rules rules not None, const int16_t[::1] weights, int newlines):
        self.rules, self.weights, self.newlines = rules, weights, newlines
        if weights is not None:
            self.model = &weights[0]

    def lines(self, bytes text not None):
        """Up to LONGEST bytes of UTF-8 as a sentence a line, with spaces between the tokens."""
        cdef u32[2 * MOST + 2] spans
        cdef i64[MOST + 1] sentences
        cdef u8[MOST + 2] tags, ends
        cdef u8[5 * MOST + 2] out
        cdef i64[2] documents
        cdef i64 start = 0, stop = len(text)
        cdef const u8 *data = text
        if stop > MOST:
            raise ValueError("the text is too long")
        documents[0] = sentences[0] = 0
        scan_documents(&self.rules.language, data, &start, &stop, 1, spans, documents, tags)
        memset(ends, 0, documents[1] + 1)
        group_documents(
            &self.rules.language, data, &stop, 1, spans, tags, documents, sentences, self.model,
            self.newlines, ends, None,
        )
        return out[: join_tokens(data, spans, sentences, documents[1], out)]
