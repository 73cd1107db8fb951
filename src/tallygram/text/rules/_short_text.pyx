"""Runs the linguistic scheme on one short text in a single call, without allocating arrays."""

from libc.stdint cimport int16_t
from libc.string cimport memset

from tallygram.basics._native cimport i64, u8, u32
from tallygram.text.rules._sentences_fast cimport group_documents
from tallygram.text.rules._tokens_fast cimport scan_documents
from tallygram.text.rules._word_lists cimport Rules
from tallygram.text.rules._simple_schemes cimport join_tokens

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
        """Tokenize up to LONGEST bytes of UTF-8. Return a line of tokens for each sentence."""
        cdef u32[2 * MAX_BYTES + 2] spans
        cdef i64[MAX_BYTES + 1] sentences
        cdef u8[MAX_BYTES + 2] tags, ends
        cdef u8[5 * MAX_BYTES + 2] out
        cdef i64[2] documents
        cdef i64 start = 0, stop = len(text)
        cdef const u8 *data = text
        if stop > MAX_BYTES:
            raise ValueError("the text is too long")
        documents[0] = sentences[0] = 0
        scan_documents(&self.rules.language, data, &start, &stop, 1, spans, documents, tags)
        memset(ends, 0, documents[1] + 1)
        group_documents(
            &self.rules.language, data, &stop, 1, spans, tags, documents, sentences, self.model,
            self.newlines, ends, None,
        )
        return out[: join_tokens(data, spans, sentences, documents[1], out)]
