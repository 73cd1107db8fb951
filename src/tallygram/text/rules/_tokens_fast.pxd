from tallygram.basics._native cimport i64, u8, u32
from tallygram.text.rules._word_lists cimport Language

cdef void scan_documents(
    const Language *language, const u8 *data, const i64 *starts, const i64 *stops, i64 count,
    u32 *spans, i64 *documents, u8 *tags,
) noexcept nogil
