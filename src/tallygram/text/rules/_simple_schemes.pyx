"""Finds token spans, in bytes, by the schemes that need no knowledge of a language.

Each scanner takes documents `data[starts[d]:stops[d]]`, fills `spans` with a start and a stop for
each token, and sets `documents[d + 1]` to the number of tokens so far.
"""

from libc.string cimport memchr, memcpy

from tallygram.basics._native cimport i64, is_separator, u8, u32
from tallygram.text.unicode._properties cimport (
    DIGIT, FORMAT, MARK, SPACE, Char, Text, char_at, grapheme_stop, is_letter, is_unknown_word, u16,
)


def scan_whitespace(
    const u8[::1] data, const i64[::1] starts, const i64[::1] stops, u32[::1] spans,
    i64[::1] documents,
):
    """Find the tokens that are runs of bytes between lmplz's white-space separators."""
    cdef i64 d, at, stop, n = 0
    cdef bint inside, was_inside
    cdef u8[256] is_token_byte
    cdef u32 *out = &spans[0]
    cdef const u8 *p = &data[0]
    with nogil:
        for d in range(256):
            is_token_byte[d] = not is_separator(<u8>d)
        for d in range(starts.shape[0]):
            was_inside, stop = False, stops[d]
            # Every position is written, but only a change is kept, to avoid branch mispredictions.
            for at in range(starts[d], stop):
                inside = is_token_byte[p[at]]
                out[n] = <u32>at
                n += inside ^ was_inside
                was_inside = inside
            out[n] = <u32>stop
            n += was_inside
            documents[d + 1] = n >> 1


def scan_runs(
    const u8[::1] data, const i64[::1] starts, const i64[::1] stops, u32[::1] spans,
    i64[::1] documents, const u16[::1] table, bint letters_only,
):
    """Find the tokens that are runs of letters, with their combining marks.

    Unless `letters_only`, a run may also have digits, and every other visible character is a token.
    """
    cdef i64 d, n = 0
    cdef Text text = Text(&data[0], 0, &table[0])
    with nogil:
        for d in range(starts.shape[0]):
            text.stop = stops[d]
            n += find_runs(&text, starts[d], letters_only, &spans[2 * n])
            documents[d + 1] = n


cdef i64 find_runs(const Text *text, i64 at, bint letters_only, u32 *spans) noexcept nogil:
    """Do the work of `scan_runs` for the one document that starts at `at`. Return the count."""
    cdef i64 stop, n = 0
    cdef Char c
    while at < text.stop:
        c = char_at(text, at)
        if is_letter(c.kind) or (c.kind == DIGIT and not letters_only):
            stop = run_stop(text, c.stop, letters_only)
        elif is_unknown_word(text, at):
            stop = at + 5
        elif c.kind == SPACE or letters_only:
            at = c.stop
            continue
        else:
            stop = c.stop if c.kind == FORMAT else grapheme_stop(text, at)
        spans[2 * n], spans[2 * n + 1] = <u32>at, <u32>stop
        n += 1
        at = stop
    return n


cdef inline i64 run_stop(const Text *text, i64 stop, bint letters_only) noexcept nogil:
    """Return the end of the run of letters, or of letters and digits, that continues at `stop`.

    Invisible joiners and soft hyphens belong to a word only if more of the word follows.
    """
    cdef Char c = char_at(text, stop)
    while True:
        if is_letter(c.kind) or c.kind == MARK or (c.kind == DIGIT and not letters_only):
            stop = c.stop
        elif c.kind != FORMAT:
            return stop
        c = char_at(text, c.stop)


def scan_characters(
    const u8[::1] data, const i64[::1] starts, const i64[::1] stops, u32[::1] spans,
    i64[::1] documents, const u16[::1] table,
):
    """Make a token of each grapheme cluster, including spaces but not line ends."""
    cdef i64 d, n = 0
    cdef Text text = Text(&data[0], 0, &table[0])
    with nogil:
        for d in range(starts.shape[0]):
            text.stop = stops[d]
            n += find_characters(&text, &data[0], starts[d], &spans[2 * n])
            documents[d + 1] = n


cdef i64 find_characters(const Text *text, const u8 *data, i64 at, u32 *spans) noexcept nogil:
    """Do the work of `scan_characters` for the document that starts at `at`. Return the count."""
    cdef i64 stop, n = 0
    while at < text.stop:
        stop = grapheme_stop(text, at)
        spans[2 * n], spans[2 * n + 1] = <u32>at, <u32>stop
        n += data[at] != 10 and data[at] != 13
        at = stop
    return n


def find_line_ends(
    const u8[::1] data, const i64[::1] starts, const i64[::1] stops, u32[::1] ends,
    i64[::1] documents,
):
    """Fill `ends` with the byte after each line, and `documents` with offsets among the lines.

    An empty document is one line. A final line feed does not start another.
    """
    cdef i64 d, at, n = 0
    cdef const u8 *feed
    with nogil:
        for d in range(starts.shape[0]):
            at = starts[d]
            while True:
                feed = <const u8 *>memchr(&data[at], 10, stops[d] - at) if at < stops[d] else NULL
                at = feed - &data[0] + 1 if feed else stops[d]
                ends[n] = <u32>at
                n += 1
                if at >= stops[d]:
                    break
            documents[d + 1] = n


def count_tokens_before(const u32[::1] spans, const u32[::1] ends, i64[::1] counts):
    """Set `counts[i]` to the number of tokens that start before byte `ends[i]`. `ends` ascend."""
    cdef i64 i, n = 0, total = spans.shape[0] // 2
    with nogil:
        for i in range(ends.shape[0]):
            while n + 8 <= total and spans[2 * n + 14] < ends[i]:
                n += 8
            while n < total and spans[2 * n] < ends[i]:
                n += 1
            counts[i] = n


def join(const u8[::1] data, const u32[::1] spans, const i64[::1] sentences, u8[::1] out):
    """Write each sentence to `out` as a line of tokens, and return the number of bytes written.

    Spaces separate the tokens, and white space inside a token becomes U+2581.
    """
    cdef i64 size
    with nogil:
        size = join_tokens(&data[0], &spans[0], &sentences[0], sentences.shape[0] - 1, &out[0])
    return size


cdef i64 join_tokens(
    const u8 *data, const u32 *spans, const i64 *sentences, i64 count, u8 *p
) noexcept nogil:
    """Do the work of `join` on raw pointers, writing `count` sentences to `p`."""
    cdef i64 s, t, at, n = 0
    for s in range(count):
        for t in range(sentences[s], sentences[s + 1]):
            for at in range(spans[2 * t], spans[2 * t + 1]):
                if is_separator(data[at]):
                    memcpy(p + n, b"\xe2\x96\x81", 3)
                    n += 3
                else:
                    p[n] = data[at]
                    n += 1
            p[n] = 32
            n += 1
        n -= sentences[s + 1] > sentences[s]
        p[n] = 10
        n += 1
    return n
