from tallygram.basics._native cimport u32
from tallygram.corpus.vocabulary._intern cimport Lexicon
from tallygram.lm.store._query_base cimport Kernel
from tallygram.lm.store._records cimport Range, Records


cdef class Query(Kernel):
    cdef Records records
    cdef Lexicon lexicon
    cdef readonly bint uses_vectors
    # 1 / the vocabulary's size, which turns a word id into a fraction for interpolation.
    cdef double inverse_n_words

    cdef int find_contexts(
        self, const u32[::1] context, Range *spans, float *backoffs
    ) noexcept nogil
