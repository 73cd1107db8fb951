from libc.stdint cimport int16_t

from tallygram.basics._native cimport i64, u8, u32
from tallygram.text.rules._word_lists cimport Language


cdef class Evidence:
    cdef u32[::1] places, features
    cdef int[::1] scores
    cdef readonly i64 count


cdef void group_documents(
    const Language *language, const u8 *data, const i64 *stops, i64 count, u32 *spans, u8 *tags,
    i64 *documents, i64 *sentences, const int16_t *model, int newlines, u8 *ends, Evidence evidence,
) noexcept nogil
