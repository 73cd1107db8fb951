from tallygram.basics._native cimport u32
from tallygram.corpus.vocabulary._intern cimport Lexicon
from tallygram.lm.store._query_base cimport Kernel
from tallygram.lm.store._records cimport Range, Records


cdef class Query(Kernel):
    cdef Records records
    cdef Lexicon lexicon
    cdef readonly bint uses_vectors
    # One over the number of words.
    cdef double share

    cdef int follow(self, const u32[::1] context, Range *spans, float *backoffs) noexcept nogil
