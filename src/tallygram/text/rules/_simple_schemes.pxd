from tallygram.basics._native cimport i64, u8, u32
from tallygram.text.unicode._properties cimport Text

cdef i64 find_runs(const Text *text, i64 at, bint letters_only, u32 *spans) noexcept nogil
cdef i64 find_characters(const Text *text, const u8 *data, i64 at, u32 *spans) noexcept nogil
cdef i64 join_tokens(
    const u8 *data, const u32 *spans, const i64 *sentences, i64 count, u8 *p
) noexcept nogil
