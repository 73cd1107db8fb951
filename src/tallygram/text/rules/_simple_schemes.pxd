from tallygram.basics._native cimport i64, u8, u32

cdef i64 join_tokens(
    const u8 *data, const u32 *spans, const i64 *sentences, i64 count, u8 *p
) noexcept nogil
