"""What the kernels of all model stores share: from text to ids, and from ids to scores.

log10 P(w|h) is the value of the longest n-gram in the model that ends h w, plus the backoff
weights of the longer contexts that end h.
"""

from libc.math cimport pow
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from tallygram.basics._native cimport i64, is_separator, text_bytes, u8, u32, u64


cdef class Kernel:
    """Safe to share between threads. Word ids that are passed in must be the store's."""

    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil:
        """Give up to LOOKUPS words their ids. Nothing at or past `limit` is read."""

    cdef void score_window(
        self, const u32 *words, const u8 *opens, int size, float *log10, u8 *matched
    ) noexcept nogil:
        """Score up to WINDOW words, each after those before it; `opens` marks a fresh start."""

    cdef Step step(self, const u64 *state, int known, u32 word, u64 *after) noexcept nogil:
        """Score a word after a state of `known` entries, fewer than the order, and fill the next.

        A state has an entry for the last word, the last two, and so on, as far as they can matter.
        It may be another model's, so its entries are not trusted.
        """

    cdef void steps(self, Move *moves, int count) noexcept nogil:
        """Take up to BATCH steps, none of which depends on another."""
        cdef int i
        for i in range(count):
            moves[i].step = self.step(moves[i].state, moves[i].known, moves[i].word, moves[i].after)

    cdef int check(self) except -1:
        """Raise an error if the work so far has shown the model to be damaged."""
        return 0

    cdef void score_all(
        self, const u32 *words, const u8 *opens, i64 size, float *log10, u8 *matched
    ) noexcept nogil:
        cdef float[WINDOW] window_log10
        cdef u8[WINDOW] window_matched
        cdef i64 start = 0, first, stop
        while start < size:
            first, stop = max(0, start - self.order + 1), min(size, start + BATCH)
            self.score_window(
                words + first, opens + first, <int>(stop - first), window_log10, window_matched
            )
            memcpy(log10 + start, window_log10 + start - first, 4 * (stop - start))
            memcpy(matched + start, window_matched + start - first, stop - start)
            start = stop

    def ids(self, const u8[::1] text, const u32[::1] spans, u32[::1] ids):
        """Fill in the id of each word, which is bytes `spans[2i]` to `spans[2i + 1]`."""
        cdef Slice[LOOKUPS] words
        cdef i64 first = 0
        cdef int i, count
        with nogil:
            while first < ids.shape[0]:
                count = <int>min(ids.shape[0] - first, LOOKUPS)
                for i in range(count):
                    words[i].start = &text[spans[2 * (first + i)]]
                    words[i].size = spans[2 * (first + i) + 1] - spans[2 * (first + i)]
                self.look_up(words, count, &text[0] + text.shape[0], &ids[first])
                first += count
        self.check()

    def word_id(self, word):
        """The id of one word, a str or bytes."""
        return self.id_of(word)

    cdef u32 id_of(self, word) except? 0:
        cdef Py_ssize_t size
        cdef Slice whole
        cdef u32 found
        whole.start = text_bytes(word, &size)
        whole.size = <u32>size
        self.look_up(&whole, 1, whole.start + size, &found)
        self.check()
        return found

    def score(self, const u32[::1] words, const u8[::1] opens, float[::1] log10, u8[::1] matched):
        """Fill in each word's log10 probability and the order of the n-gram that gave it."""
        with nogil:
            self.score_all(&words[0], &opens[0], words.shape[0], &log10[0], &matched[0])
        self.check()

    def probability(self, list ids):
        """That of the last of up to `order` words, after the others."""
        cdef u32[256] words
        cdef u8[256] opens, matched
        cdef float[256] log10
        cdef int i, size = <int>min(len(ids), 256)
        for i in range(size):
            words[i], opens[i] = ids[i], False
        self.score_window(words, opens, size, log10, matched)
        self.check()
        return pow(10, log10[size - 1])

    def distribution(self, const u32[::1] context, float[::1] log10):
        """Fill in the log10 probability of every word after the context, by trying each."""
        cdef u64[2][256] states
        cdef int known = 0
        cdef i64 i, last = context.shape[0] & 1
        with nogil:
            for i in range(context.shape[0]):
                known = self.step(states[i & 1], known, context[i], states[~i & 1]).kept
            for i in range(log10.shape[0]):
                log10[i] = self.step(states[last], known, <u32>i, states[1 - last]).log10
        self.check()

    def score_lines(self, text, bint bos, bint eos):
        """The total log10 probability of a str or bytes with a sentence on each line."""
        cdef Py_ssize_t size
        cdef const u8 *data = text_bytes(text, &size)
        # A line feed makes two tokens, and each token needs ten bytes.
        cdef i64 room = 2 * size + 4
        cdef u32[5 * 512 + 10] stack
        cdef u32 *words = &stack[0] if size <= 512 else <u32 *>malloc(10 * room)
        if not words:
            raise MemoryError()
        cdef float *log10 = <float *>(words + room)
        cdef u8 *opens = <u8 *>(log10 + room)
        cdef u8 *matched = opens + room
        cdef i64 i, count = self.read_lines(data, size, bos, eos, words, opens)
        cdef double total = 0
        self.score_all(words, opens, count, log10, matched)
        for i in range(count):
            total += log10[i] if words[i] != BOS and words[i] != self.unscored else 0
        if size > 512:
            free(words)
        self.check()
        return total

    cdef i64 read_words(self, const u8 *data, i64 size, u32 *words) noexcept nogil:
        """The ids of the words between any white space, as KenLM has them, and their number."""
        cdef Slice[LOOKUPS] found
        cdef i64 at = 0, start, total = 0
        cdef int count
        while at < size:
            count = 0
            while at < size and count < LOOKUPS:
                start = at
                while at < size and not is_space(data[at]):
                    at += 1
                found[count] = Slice(data + start, <u32>(at - start))
                count += at > start
                at += 1
            self.look_up(found, count, data + size, words + total)
            total += count
        return total

    cdef i64 read_lines(
        self, const u8 *data, i64 size, bint bos, bint eos, u32 *words, u8 *opens
    ) noexcept nogil:
        """`bos` and `eos` say whether the first line has its `<s>`, and the last its `</s>`."""
        cdef Slice[LOOKUPS] found
        cdef u32[LOOKUPS] ids
        cdef i64 at = 0, start, n = bos
        cdef int count, i
        size -= size > 0 and data[size - 1] == 10
        words[0], opens[0] = BOS, True
        while True:
            count = 0
            while at < size and data[at] != 10 and count < LOOKUPS:
                start = at
                while at < size and not is_separator(data[at]):
                    at += 1
                if at == start:
                    at += 1
                    continue
                found[count] = Slice(data + start, <u32>(at - start))
                count += 1
            self.look_up(found, count, data + size, ids)
            for i in range(count):
                words[n], opens[n] = ids[i], False
                n += ids[i] != BOS and ids[i] != EOS
            if at == size:
                words[n], opens[n] = EOS, False
                return n + eos
            if data[at] == 10:
                words[n], opens[n], words[n + 1], opens[n + 1] = EOS, False, BOS, True
                n += 2
                at += 1
