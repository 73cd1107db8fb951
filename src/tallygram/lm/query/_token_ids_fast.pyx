"""Looks up a text's tokens in a model's vocabulary, straight from the text's bytes."""

from tallygram.basics._native cimport i64, is_separator, load64, text_bytes, u8, u32, u64
from tallygram.lm.store._query_base cimport BOS, EOS, LOOKUPS, UNK, Kernel, Slice


cdef inline bint is_visible_ascii(const u8 *start, u32 size, const u8 *limit) noexcept nogil:
    """Return whether all of a token's bytes are from 33 to 127. Nothing at `limit` is read."""
    cdef u64 head
    cdef u32 i
    if 0 < size <= 8 and start + 8 <= limit:
        head = load64(start)
        # Adding 95 to a byte's low seven bits sets its high bit if they are at least 33.
        head |= ~((head & 0x7F7F7F7F7F7F7F7FULL) + 0x5F5F5F5F5F5F5F5FULL)
        return not head & (0x8080808080808080ULL >> (64 - 8 * size))
    for i in range(size):
        if not 32 < start[i] < 128:
            return False
    return True


def lowercase_ascii(const u8[::1] text, u8[::1] lowered):
    """Copy the text to `lowered`, with the letters A to Z in lower case."""
    cdef const u8 *source = &text[0]
    cdef u8 *target = &lowered[0]
    cdef i64 at
    with nogil:
        for at in range(text.shape[0]):
            target[at] = source[at] + 32 * (<u8>(source[at] - 65) < 26)


def look_up_ascii_tokens(
    Kernel kernel not None, const u8[::1] text, const u32[::1] bounds, u32[::1] ids,
    i64[::1] others, u32[::1] other_bounds,
):
    """Fill in the ids of the tokens that have only visible ASCII characters.

    The indices and bounds of the other tokens are listed, and their number is returned.
    """
    cdef Slice[LOOKUPS] batch
    cdef u32[LOOKUPS] found
    cdef i64[LOOKUPS] places
    cdef const u8 *limit = &text[0] + text.shape[0]
    cdef i64 token = 0, n_others = 0
    cdef u32 start, stop
    cdef int i, count
    with nogil:
        while token < ids.shape[0]:
            count = 0
            while token < ids.shape[0] and count < LOOKUPS:
                start, stop = bounds[2 * token], bounds[2 * token + 1]
                if is_visible_ascii(&text[start], stop - start, limit):
                    batch[count].start, batch[count].size = &text[start], stop - start
                    places[count] = token
                    count += 1
                else:
                    others[n_others] = token
                    other_bounds[2 * n_others], other_bounds[2 * n_others + 1] = start, stop
                    n_others += 1
                token += 1
            kernel.look_up(batch, count, limit, found)
            for i in range(count):
                ids[places[i]] = found[i]
    kernel.raise_if_damaged()
    return n_others


def count_unknown_words(Kernel kernel not None, words, i64 most):
    """Count up to `most` words, which white space separates. Sentence markers are skipped.

    Return the numbers of words, of unknown words, of unknown words that have a letter from A to Z,
    and of known words that have one.
    """
    cdef Py_ssize_t size
    cdef const u8 *data = text_bytes(words, &size)
    cdef i64 at = 0, total = 0, unknown = 0, unknown_capitals = 0, known_capitals = 0
    cdef Slice[LOOKUPS] batch
    cdef u32[LOOKUPS] found
    cdef bint[LOOKUPS] has_capital
    cdef int i, count
    while at < size and total < most:
        count = 0
        while at < size and count < LOOKUPS:
            batch[count].start, has_capital[count] = data + at, False
            while at < size and not is_separator(data[at]):
                has_capital[count] |= <u8>(data[at] - 65) < 26
                at += 1
            batch[count].size = <u32>(data + at - batch[count].start)
            count += batch[count].size > 0
            at += 1
        kernel.look_up(batch, count, data + size, found)
        for i in range(count):
            if found[i] != BOS and found[i] != EOS and total < most:
                total += 1
                unknown += found[i] == UNK
                unknown_capitals += has_capital[i] and found[i] == UNK
                known_capitals += has_capital[i] and found[i] != UNK
    kernel.raise_if_damaged()
    return total, unknown, unknown_capitals, known_capitals
