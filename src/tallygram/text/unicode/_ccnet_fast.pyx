"""Normalizes UTF-8 text as CCNet does, in one pass over a table of characters."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memchr, memcpy

from tallygram.basics._native cimport i64, u8, u32

cdef enum:
    # These flags are the fields of `Character` in _ccnet_rules.py.
    STRIPPED = 1
    DIGIT = 2
    DECIMAL_POINT = 4
    CASED = 8
    CASE_IGNORABLE = 16
    REORDERED = 32
    # The entry has been filled in.
    KNOWN = 64
    # The replacement does not depend on the characters around it.
    SIMPLE = 128

    CAPITAL_SIGMA = 0x3A3
    # This stands for a byte that is not valid UTF-8. Its entry is never filled in.
    INVALID = 0x110000
    # No character's replacement has more than this many times its bytes.
    MAX_GROWTH = 3
    # A shorter text takes less time than releasing the GIL and waiting for it again.
    LONG_TEXT = 4096

cdef struct Entry:
    u8[14] replacement
    u8 size, flags

cdef struct Decoded:
    u32 code_point, size


cdef inline bint is_continuation(u8 byte) noexcept nogil:
    """Return whether a byte of UTF-8 is not the first of its character."""
    return byte & 0xC0 == 0x80


cdef inline Decoded decode(const u8 *at, const u8 *end) noexcept nogil:
    """Return the character that starts at `at`, which is before `end`, or else INVALID."""
    cdef u32 code = at[0]
    if code < 0x80:
        return Decoded(code, 1)
    if end - at >= 2 and is_continuation(at[1]):
        if 0xC2 <= code < 0xE0:
            return Decoded((code & 31) << 6 | at[1] & 63, 2)
        if end - at >= 3 and is_continuation(at[2]):
            if code >> 4 == 14:
                code = (code & 15) << 12 | (at[1] & 63) << 6 | at[2] & 63
                if code >= 0x800 and not 0xD800 <= code < 0xE000:
                    return Decoded(code, 3)
            elif code >> 3 == 30 and end - at >= 4 and is_continuation(at[3]):
                code = (code & 7) << 18 | (at[1] & 63) << 12 | (at[2] & 63) << 6 | at[3] & 63
                if 0x10000 <= code < INVALID:
                    return Decoded(code, 4)
    return Decoded(INVALID, 1)


cdef inline Decoded decode_last(const u8 *start, const u8 *end) noexcept nogil:
    """Return the character that ends at `end`, which is after `start`, or else INVALID."""
    cdef const u8 *at = end - 1
    while at > start and is_continuation(at[0]):
        at -= 1
    cdef Decoded found = decode(at, end)
    return found if at + found.size == end else Decoded(INVALID, 1)


cdef u8 *allocate_output(i64 input_size) except NULL:
    """Return enough memory for the result of so many bytes. The caller must free it."""
    cdef u8 *output = <u8 *>malloc(MAX_GROWTH * input_size + sizeof(Entry))
    if not output:
        raise MemoryError()
    return output


@cython.final
cdef class Normalizer:
    """The kernel for one `Variant`. It must not be shared between threads.

    `describe` is `describe_character`. It is called, with the GIL, once for each new character.
    """

    cdef Entry *table
    cdef object variant, describe

    def __cinit__(self, variant, describe):
        self.variant, self.describe = variant, describe
        # The system provides memory only for the parts of the table that are used.
        self.table = <Entry *>calloc(INVALID + 1, sizeof(Entry))
        if not self.table:
            raise MemoryError()

    def __dealloc__(self):
        free(self.table)

    def normalize(self, bytes data not None, bint by_line):
        """Return the normalized text."""
        cdef const u8 *start = data
        cdef i64 size = len(data)
        cdef u8 *output = allocate_output(size)
        cdef u8 *end
        try:
            if size < LONG_TEXT:
                end = self.write_document(start, start + size, by_line, output)
            else:
                with nogil:
                    end = self.write_document(start, start + size, by_line, output)
            return PyBytes_FromStringAndSize(<char *>output, end - output)
        finally:
            free(output)

    def normalize_documents(
        self, const u8[::1] data, const i64[::1] starts, const i64[::1] stops,
        const u8[::1] by_line, i64[::1] offsets,
    ):
        """Return the normalized documents joined together, and fill in where each one ends."""
        cdef i64 i, size = 0
        for i in range(starts.shape[0]):
            size += stops[i] - starts[i]
        cdef u8 *output = allocate_output(size)
        cdef u8 *end = output
        try:
            with nogil:
                for i in range(starts.shape[0]):
                    end = self.write_document(&data[starts[i]], &data[stops[i]], by_line[i], end)
                    offsets[i + 1] = end - output
            return PyBytes_FromStringAndSize(<char *>output, end - output)
        finally:
            free(output)

    cdef u8 *write_document(
        self, const u8 *start, const u8 *end, bint by_line, u8 *output
    ) except NULL nogil:
        """Normalize a document, whole or line by line, and return the end of the output."""
        cdef const u8 *line_end
        while by_line and start < end:
            line_end = <const u8 *>memchr(start, 10, end - start)
            if not line_end:
                break
            output = self.write_text(start, line_end, output)
            output[0] = 10
            start, output = line_end + 1, output + 1
        return self.write_text(start, end, output)

    cdef u8 *write_text(self, const u8 *start, const u8 *end, u8 *output) except NULL nogil:
        """Normalize one text, and return the end of the output."""
        cdef const Entry *table = self.table
        cdef const Entry *entry
        cdef const u8 *at = start
        cdef const u8 *stop = end
        cdef u8 *out = output
        cdef u8 *after_mark = NULL
        cdef Decoded found
        cdef int flags
        while at < stop and self.flags_of(decode(at, stop)) & STRIPPED:
            at += decode(at, stop).size
        while at < stop and self.flags_of(decode_last(at, stop)) & STRIPPED:
            stop -= decode_last(at, stop).size
        while at < stop:
            found = decode(at, stop)
            entry = table + found.code_point
            at += found.size
            if not entry.flags & SIMPLE:
                flags = self.flags_of(found)
                if found.code_point == INVALID or (flags & REORDERED and out == after_mark):
                    return self.write_by_rules(start, end, output)
                if flags & REORDERED:
                    after_mark = out + entry.size
                elif flags & DIGIT:
                    at = self.skip_number(at, stop)
                elif found.code_point == CAPITAL_SIGMA:
                    entry = self.lower_sigma(start, at - found.size, end)
            memcpy(out, entry, sizeof(Entry))
            out += entry.size
        return out

    cdef u8 *write_by_rules(self, const u8 *start, const u8 *end, u8 *output) except NULL with gil:
        """Normalize a text with the plain function, which sorts marks and reports invalid UTF-8."""
        cdef bytes result = self.variant.normalize(start[:end - start].decode("utf-8")).encode()
        if len(result) > MAX_GROWTH * (end - start):
            raise OverflowError("the normalized text is longer than was thought possible")
        memcpy(output, <const char *>result, len(result))
        return output + len(result)

    cdef const u8 *skip_number(self, const u8 *at, const u8 *end) except NULL nogil:
        """Return the end of a number, given the place just after its first digit."""
        cdef Decoded found
        cdef const u8 *fraction_end
        at = self.skip_digits(at, end)
        if at < end:
            found = decode(at, end)
            if self.flags_of(found) & DECIMAL_POINT:
                fraction_end = self.skip_digits(at + found.size, end)
                if fraction_end > at + found.size:
                    return fraction_end
        return at

    cdef const u8 *skip_digits(self, const u8 *at, const u8 *end) except NULL nogil:
        """Return the first place from `at` that has no digit."""
        while at < end and self.flags_of(decode(at, end)) & DIGIT:
            at += decode(at, end).size
        return at

    cdef const Entry *lower_sigma(
        self, const u8 *start, const u8 *sigma, const u8 *end
    ) except NULL nogil:
        """Return the entry of the lower-case sigma that suits this place: final, or ordinary."""
        cdef const u8 *at = sigma
        cdef int before = CASE_IGNORABLE, after = CASE_IGNORABLE
        while at > start and before & CASE_IGNORABLE:
            before = self.flags_of(decode_last(start, at))
            at -= decode_last(start, at).size
        at = sigma + 2
        while at < end and after & CASE_IGNORABLE:
            after = self.flags_of(decode(at, end))
            at += decode(at, end).size
        cdef Decoded lower = Decoded(0x3C2 if before & CASED and not after & CASED else 0x3C3, 2)
        self.flags_of(lower)
        return self.table + lower.code_point

    cdef inline int flags_of(self, Decoded character) except -1 nogil:
        """Return a character's flags, after filling in its entry if it is new."""
        if not self.table[character.code_point].flags and character.code_point != INVALID:
            self.fill_entry(character)
        return self.table[character.code_point].flags

    cdef int fill_entry(self, Decoded character) except -1 with gil:
        """Fill in a character's entry from the rules."""
        cdef Entry *entry = self.table + character.code_point
        described = self.describe(self.variant, character.code_point)
        cdef bytes replacement = described.replacement
        if len(replacement) > MAX_GROWTH * character.size:
            raise OverflowError("a normalized character is longer than was thought possible")
        memcpy(entry.replacement, <const char *>replacement, len(replacement))
        entry.size = <u8>len(replacement)
        entry.flags = (
            KNOWN
            | STRIPPED * <bint>described.is_stripped
            | DIGIT * <bint>described.is_digit
            | DECIMAL_POINT * <bint>described.is_decimal_point
            | CASED * <bint>described.is_cased
            | CASE_IGNORABLE * <bint>described.is_case_ignorable
            | REORDERED * <bint>described.is_reordered
        )
        if not entry.flags & (DIGIT | REORDERED) and character.code_point != CAPITAL_SIGMA:
            entry.flags |= SIMPLE
        return 0
