"""Scores words and finds the most probable next words in tallygram's packed trie."""

from libc.string cimport memset

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, rank_key, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Key, Lexicon, home_of, id_of, key_of
from tallygram.lm.store._query_base cimport (
    BOS, EOS, LOOKUPS, UNK, WINDOW, Kernel, Slice, Step, StepRequest,
)
from tallygram.lm.store._records cimport (
    Order, Range, Records, child_range, find_word, read_field, read_float,
)

from tallygram.basics._simd import simd_allowed

cdef extern from "tallygram/lm/store/_trie_query_avx512.h" nogil:
    bint tg_can_use_avx512(const Order *orders, int top)
    void tg_score_orders(
        const Order *orders, int top, const u32 *words, const u8 *is_start, int size, float *log10,
        u8 *matched,
    )

cdef struct Searches:
    # A batch of interpolation searches. The word at `position`, if it is listed, is one of `size`
    # nodes from `start`, whose words are among the `width` ids from `low`. Each field is an array
    # of its own, so that the compiler can vectorize the loops.
    i64[WINDOW] start
    int[WINDOW] size, word, low, width, position


cdef inline bint start_search(
    Searches *pending, int slot, Range span, u32 word, int position, u64 n_words
) noexcept nogil:
    """Set up a search for `word` in `span` at this slot. Return whether the span has any node."""
    pending.start[slot], pending.size[slot] = span.start, <int>min(span.stop - span.start, n_words)
    pending.low[slot], pending.width[slot] = 0, <int>n_words
    pending.word[slot], pending.position[slot] = word, position
    return span.start < span.stop


cdef inline int run_searches(
    Order order, Searches *pending, Searches *spare, int active, u64 *nodes, int *positions
) noexcept nogil:
    """Run the `active` pending searches in lockstep, so that their cache misses overlap.

    The nodes that are found are written to `nodes` and `positions`, and their number is returned.
    Word ids are in hash order, so they are evenly distributed and interpolation finds one in a few
    probes. Nothing here branches on the data, as such branches could not be predicted.
    """
    cdef int[WINDOW] step, probed_word
    cdef int i, remaining, found = 0, below, size
    cdef const u8 *address
    while active:
        for i in range(active):
            step[i] = min(
                <int>(
                    <float>(pending.word[i] - pending.low[i]) * pending.size[i] / pending.width[i]
                ),
                pending.size[i] - 1,
            )
        for i in range(active):
            address = order.records + ((pending.start[i] + step[i]) * order.bits >> 3)
            # Fetch two cache lines, since the next probe is usually close to this one.
            prefetch(address - 24)
            prefetch(address + 40)
        for i in range(active):
            probed_word[i] = <int>read_field(
                &order, &order.word, pending.start[i] + step[i]
            ) & 0x7FFFFFFF
        remaining = 0
        for i in range(active):
            nodes[found], positions[found] = pending.start[i] + step[i], pending.position[i]
            found += probed_word[i] == pending.word[i]
            below = -<int>(probed_word[i] < pending.word[i])
            size = (pending.size[i] - step[i] - 1) & below | step[i] & ~below
            spare.start[remaining] = pending.start[i] + ((step[i] + 1) & below)
            spare.low[remaining] = (probed_word[i] + 1) & below | pending.low[i] & ~below
            spare.width[remaining] = (
                (pending.low[i] + pending.width[i] - probed_word[i] - 1) & below
                | (probed_word[i] - pending.low[i]) & ~below
            )
            spare.size[remaining], spare.word[remaining] = size, pending.word[i]
            spare.position[remaining] = pending.position[i]
            remaining += (probed_word[i] != pending.word[i]) & (size > 0)
        pending, spare, active = spare, pending, remaining
    return found


cdef void score_orders(
    const Order *orders, int top, const u32 *words, const u8 *is_start, int size, float *log10,
    u8 *matched,
) noexcept nogil:
    """Score each word after those before it, one order at a time for all the words.

    `top` is the model's order. The context is reset at each word for which `is_start` is set.
    """
    cdef Searches pending, spare
    cdef u64[WINDOW] nodes
    cdef int[WINDOW] positions
    cdef Order order
    cdef Range span
    cdef int i, k, found = size, active, position
    for i in range(size):
        nodes[i], positions[i] = words[i], i
        prefetch(orders.records + (words[i] * orders.bits >> 3))
    for k in range(top):
        order = orders[k]
        for i in range(found):
            log10[positions[i]] = read_float(&order, &order.log10, nodes[i])
            matched[positions[i]] = k + 1
        if k + 1 == top or not found:
            return
        active = 0
        for i in range(found):
            position = positions[i] + 1
            if position < size and not is_start[position]:
                log10[position] += read_float(&order, &order.backoff, nodes[i])
                span = child_range(orders + k, nodes[i])
                active += start_search(
                    &pending, active, span, words[position], position, orders.count
                )
        found = run_searches(orders[k + 1], &pending, &spare, active, nodes, positions)


cdef inline i64 interpolation_search(
    const Order *order, Range span, u32 word, u64 n_words
) noexcept nogil:
    """Return the node in `span` whose last word is `word`, or -1, by interpolation search.

    After eight probes it falls back to binary search, which bounds the worst case.
    """
    cdef i64 low = 0, high = n_words, at, probed_word
    cdef int guesses
    for guesses in range(8):
        if span.start >= span.stop:
            return -1
        at = <i64>(<float>(word - low) / (high - low) * <i64>(span.stop - span.start))
        at = min(span.start + at, span.stop - 1)
        probed_word = read_field(order, &order.word, at)
        if probed_word == word:
            return at
        if probed_word < word:
            span.start, low = at + 1, probed_word + 1
        else:
            span.stop, high = at, probed_word
    return find_word(order, span, word)


cdef inline Range prefetch_children(const Order *order, u64 node, double fraction) noexcept nogil:
    """Return the range of a node's children, and prefetch those at `fraction` of the range.

    The range is empty if `node` is not a valid node.
    """
    if node >= order.count:
        return Range(0, 0)
    cdef Range span = child_range(order, node)
    cdef u64 guess = span.start + <u64><i64>(fraction * <i64>(span.stop - span.start))
    cdef const u8 *address = order[1].records + (guess * order[1].bits >> 3)
    prefetch(address - 24)
    prefetch(address + 40)
    if span.stop - span.start > 32:
        prefetch(address - 88)
        prefetch(address + 104)
    return span


cdef inline Step score_step(
    const Order *orders, int top, const u64 *state, int state_size, const u64 *next_state
) noexcept nogil:
    """Return the result of `Kernel.step`, given the nodes of the states before and after the word.

    The next state is cut to its longest n-gram that has children or a nonzero backoff weight.
    """
    cdef int k = state_size, j
    cdef Range span
    while <i64>next_state[k] < 0:
        k -= 1
    cdef Step step = Step(read_float(orders + k, &orders[k].log10, next_state[k]), k + 1, 0)
    for j in range(k, state_size):
        if state[j] < orders[j].count:
            step.log10 += read_float(orders + j, &orders[j].backoff, state[j])
    for j in range(min(k, top - 2), -1, -1):
        if <i64>next_state[j] >= 0:
            if read_float(orders + j, &orders[j].backoff, next_state[j]):
                step.next_size = j + 1
                break
            span = child_range(orders + j, next_state[j])
            if span.start < span.stop:
                step.next_size = j + 1
                break
    return step


cdef class Query(Kernel):
    """The kernel that looks up and scores words in a `PackedTrie`."""
    def __cinit__(self, Records records not None, Lexicon lexicon not None, bint closed):
        if not EOS < records.orders[0].count == lexicon.words.count < 1 << 30:
            raise ValueError("the vocabulary and the unigrams differ in number")
        self.records, self.lexicon, self.order = records, lexicon, records.order
        self.uses_vectors = simd_allowed() and tg_can_use_avx512(records.orders, records.order)
        self.unscored = UNK if closed else BOS
        self.inverse_n_words = 1 / <double>records.orders[0].count

    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil:
        cdef Key[LOOKUPS] keys
        cdef int i
        for i in range(count):
            keys[i] = key_of(words[i].start, words[i].size, limit)
            prefetch(self.lexicon.words.slots + home_of(&self.lexicon.words, keys + i))
        for i in range(count):
            ids[i] = id_of(&self.lexicon.words, keys + i, UNK)

    cdef void score_window(
        self, const u32 *words, const u8 *is_start, int size, float *log10, u8 *matched
    ) noexcept nogil:
        if self.uses_vectors:
            tg_score_orders(self.records.orders, self.order, words, is_start, size, log10, matched)
        else:
            score_orders(self.records.orders, self.order, words, is_start, size, log10, matched)

    def avoid_vectors(self):
        """Use the portable code, even if the processor has AVX-512."""
        self.uses_vectors = False

    cdef Step step(
        self, const u64 *state, int state_size, u32 word, u64 *next_state
    ) noexcept nogil:
        """Score one word. A state's entry k is the node of its last k + 1 words, or else -1."""
        cdef const Order *orders = self.records.orders
        cdef Range[255] spans
        cdef int k
        # The searches are independent, so all their first probes are prefetched together.
        prefetch(orders.records + (word * orders.bits >> 3) + 8)
        for k in range(state_size):
            spans[k] = prefetch_children(orders + k, state[k], word * self.inverse_n_words)
        next_state[0] = word
        for k in range(1, state_size + 1):
            next_state[k] = interpolation_search(orders + k, spans[k - 1], word, orders.count)
        return score_step(orders, self.order, state, state_size, next_state)

    cdef void step_batch(self, StepRequest *requests, int count) noexcept nogil:
        cdef const Order *orders = self.records.orders
        cdef Searches pending, spare
        cdef u64[WINDOW] nodes
        cdef int[WINDOW] positions
        cdef Range span
        cdef int i, k, active
        for i in range(count):
            requests[i].next_state[0] = requests[i].word
            prefetch(orders.records + (requests[i].word * orders.bits >> 3) + 4)
        for k in range(self.order - 1):
            active = 0
            for i in range(count):
                if k < requests[i].state_size:
                    requests[i].next_state[k + 1] = <u64>-1
                    if requests[i].state[k] < orders[k].count:
                        span = child_range(orders + k, requests[i].state[k])
                        active += start_search(
                            &pending, active, span, requests[i].word, i, orders.count
                        )
            for i in range(run_searches(orders[k + 1], &pending, &spare, active, nodes, positions)):
                requests[positions[i]].next_state[k + 1] = nodes[i]
        for i in range(count):
            requests[i].step = score_step(
                orders, self.order, requests[i].state, requests[i].state_size,
                requests[i].next_state
            )

    cdef int find_contexts(
        self, const u32[::1] context, Range *spans, float *backoffs
    ) noexcept nogil:
        """Look up each suffix of the context, and return the length of the longest one considered.

        `spans[k]` gets the children of the last k words, and `backoffs[k]` the total log10 weight
        of backing off from the whole context to those k words.
        """
        cdef const Order *orders = self.records.orders
        cdef int k, j, longest = <int>min(context.shape[0], self.records.order - 1)
        cdef i64 node, first
        backoffs[longest] = 0
        for k in range(longest, 0, -1):
            first = context.shape[0] - k
            node = context[first]
            for j in range(1, k):
                if node >= 0:
                    node = find_word(
                        orders + j, child_range(orders + j - 1, node), context[first + j]
                    )
            spans[k], backoffs[k - 1] = Range(0, 0), backoffs[k]
            if node >= 0:
                spans[k] = child_range(orders + k - 1, node)
                backoffs[k - 1] += read_float(orders + k - 1, &orders[k - 1].backoff, node)
        spans[0] = Range(0, orders.count)
        return longest

    def distribution(self, const u32[::1] context, float[::1] log10):
        """Fill in the log10 probability of every word after the context."""
        cdef Range[256] spans
        cdef float[256] backoffs
        cdef const Order *order
        cdef u64 node, word
        cdef int k
        with nogil:
            for k in range(self.find_contexts(context, spans, backoffs) + 1):
                order = self.records.orders + k
                for node in range(spans[k].start, spans[k].stop):
                    word = read_field(order, &order.word, node) if k else node
                    if word < <u64>log10.shape[0]:
                        log10[word] = read_float(order, &order.log10, node) + backoffs[k]

    def likeliest(self, const u32[::1] context, const u32[::1] by_unigram, u64[::1] best):
        """Fill `best` with the rank keys of the most probable next words, unsorted.

        `<unk>` and `<s>` are left out, and unused entries of `best` are 0. `by_unigram` lists all
        word ids in descending order of unigram probability.
        """
        cdef Range[256] spans
        cdef float[256] backoffs
        cdef const Order *orders = self.records.orders
        cdef u64 node, key
        cdef u32 word
        cdef int k, longer, longest
        with nogil:
            memset(&best[0], 0, 8 * best.shape[0])
            longest = self.find_contexts(context, spans, backoffs)
            for k in range(longest, -1, -1):
                for node in range(spans[k].start, spans[k].stop):
                    word = (
                        <u32>read_field(orders + k, &orders[k].word, node)
                        if k else by_unigram[node]
                    )
                    key = rank_key(
                        read_float(orders + k, &orders[k].log10, node if k else word) + backoffs[k],
                        word,
                    )
                    if key <= best[0]:
                        if k == 0:
                            break
                    elif BOS < word < orders.count:
                        for longer in range(k + 1, longest + 1):
                            if find_word(orders + longer, spans[longer], word) >= 0:
                                break
                        else:
                            keep_if_larger(&best[0], best.shape[0], key)
