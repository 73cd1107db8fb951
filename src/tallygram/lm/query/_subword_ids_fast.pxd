# A table of subwords is bytes that hold a 32-bit word id for each of a subword model's ids.

from libc.string cimport memcpy

from tallygram.basics._native cimport u32

cdef enum:
    # This marks a subword whose id does not tell its spelling. No model has so many words.
    NO_WORD_ID = 0x7FFFFFFF


cdef inline u32 word_id_of_piece(bytes table, size_t piece) noexcept:
    """Return the language model's id for a subword's id, or NO_WORD_ID."""
    cdef u32 word = NO_WORD_ID
    if piece < <size_t>len(table) // 4:
        memcpy(&word, <const char *>table + 4 * piece, 4)
    return word
