"""The base of every model store's kernel: it maps text to word ids, and word ids to scores.

log10 P(w|h) is the value of the longest suffix of h w that the model lists, plus the backoff
weights of the suffixes of h that are longer than that n-gram's context.
"""

from libc.math cimport pow
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from tallygram.basics._native cimport i64, is_separator, text_bytes, u8, u32, u64


cdef class Kernel:
    """The compiled base class for looking up and scoring words in a model store.

    It is safe to share between threads. Word ids that are passed in must be the store's own.
    """

    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil:
        """Write the ids of up to LOOKUPS words to `ids`, reading no byte at or past `limit`."""

    cdef void score_window(
        self, const u32 *words, const u8 *is_start, int size, float *log10, u8 *matched
    ) noexcept nogil:
        """Score up to WINDOW words, each after those before it. `is_start` resets the context."""

    cdef Step step(
        self, const u64 *state, int state_size, u32 word, u64 *next_state
    ) noexcept nogil:
        """Score one word after a decoder state, and write the following state to `next_state`.

        A state has an entry for the last word, one for the last two words, and so on, as far back
        as they can affect a score. `state_size` is the number of entries, and is below the order.
        The state may come from another model, so its entries are not trusted.
        """

    cdef void step_batch(self, StepRequest *requests, int count) noexcept nogil:
        """Run `step` for each of up to BATCH independent requests."""
        cdef int i
        for i in range(count):
            requests[i].step = self.step(
                requests[i].state, requests[i].state_size, requests[i].word, requests[i].next_state
            )

    cdef int raise_if_damaged(self) except -1:
        """Raise an error if the queries so far have shown the model to be damaged."""
        return 0

    cdef void score_all(
        self, const u32 *words, const u8 *is_start, i64 size, float *log10, u8 *matched
    ) noexcept nogil:
        """Score any number of words, in windows that overlap by the length of a context."""
        cdef float[WINDOW] window_log10
        cdef u8[WINDOW] window_matched
        cdef i64 start = 0, first, stop
        while start < size:
            first, stop = max(0, start - self.order + 1), min(size, start + BATCH)
            self.score_window(
                words + first, is_start + first, <int>(stop - first), window_log10, window_matched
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
        self.raise_if_damaged()

    def word_id(self, word):
        """Return the id of one word, which is a str or bytes."""
        return self.id_of(word)

    cdef u32 id_of(self, word) except? 0:
        cdef Py_ssize_t size
        cdef Slice whole
        cdef u32 found
        whole.start = text_bytes(word, &size)
        whole.size = <u32>size
        self.look_up(&whole, 1, whole.start + size, &found)
        self.raise_if_damaged()
        return found

    def score(
        self, const u32[::1] words, const u8[::1] is_start, float[::1] log10, u8[::1] matched
    ):
        """Fill in each word's log10 probability and the order of the n-gram that gave it."""
        with nogil:
            self.score_all(&words[0], &is_start[0], words.shape[0], &log10[0], &matched[0])
        self.raise_if_damaged()

    def probability(self, list ids):
        """Return P(last word | the words before it), not its log. Takes at most `order` ids."""
        cdef u32[256] words
        cdef u8[256] is_start, matched
        cdef float[256] log10
        cdef int i, size = <int>min(len(ids), 256)
        for i in range(size):
            words[i], is_start[i] = ids[i], False
        self.score_window(words, is_start, size, log10, matched)
        self.raise_if_damaged()
        return pow(10, log10[size - 1])

    def distribution(self, const u32[::1] context, float[::1] log10):
        """Fill in the log10 probability of every word after the context, by scoring each one."""
        cdef u64[2][256] states
        cdef int state_size = 0
        cdef i64 i, last = context.shape[0] & 1
        with nogil:
            for i in range(context.shape[0]):
                state_size = self.step(
                    states[i & 1], state_size, context[i], states[~i & 1]
                ).next_size
            for i in range(log10.shape[0]):
                log10[i] = self.step(states[last], state_size, <u32>i, states[1 - last]).log10
        self.raise_if_damaged()

    def score_lines(self, text, bint bos, bint eos):
        """Return the total log10 probability of a str or bytes with one sentence on each line."""
        cdef Py_ssize_t size
        cdef const u8 *data = text_bytes(text, &size)
        # A line feed makes two tokens, and each token needs ten bytes in the four arrays below.
        cdef i64 capacity = 2 * size + 4
        cdef u32[5 * 512 + 10] stack
        cdef u32 *words = &stack[0] if size <= 512 else <u32 *>malloc(10 * capacity)
        if not words:
            raise MemoryError()
        cdef float *log10 = <float *>(words + capacity)
        cdef u8 *is_start = <u8 *>(log10 + capacity)
        cdef u8 *matched = is_start + capacity
        cdef i64 i, count
        cdef double total = 0
        # For a short text, releasing the GIL costs more than it gains.
        if size < 2048:
            count = self.read_lines(data, size, bos, eos, words, is_start)
            self.score_all(words, is_start, count, log10, matched)
        else:
            with nogil:
                count = self.read_lines(data, size, bos, eos, words, is_start)
                self.score_all(words, is_start, count, log10, matched)
        for i in range(count):
            total += log10[i] if words[i] != BOS and words[i] != self.unscored else 0
        if size > 512:
            free(words)
        self.raise_if_damaged()
        return total

    cdef i64 read_words(self, const u8 *data, i64 size, u32 *words) noexcept nogil:
        """Split text at white space as KenLM does, write the word ids, and return their number."""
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
        self, const u8 *data, i64 size, bint bos, bint eos, u32 *words, u8 *is_start
    ) noexcept nogil:
        """Write the word ids of each line between sentence markers, and return the number of ids.

        `bos` says whether the first line gets `<s>`, and `eos` whether the last gets `</s>`.
        Sentence markers in the text itself are skipped.
        """
        cdef Slice[LOOKUPS] found
        cdef u32[LOOKUPS] ids
        cdef i64 at = 0, start, n = bos
        cdef int count, i
        size -= size > 0 and data[size - 1] == 10
        words[0], is_start[0] = BOS, True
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
                words[n], is_start[n] = ids[i], False
                n += ids[i] != BOS and ids[i] != EOS
            if at == size:
                words[n], is_start[n] = EOS, False
                return n + eos
            if data[at] == 10:
                words[n], is_start[n], words[n + 1], is_start[n + 1] = EOS, False, BOS, True
                n += 2
                at += 1
