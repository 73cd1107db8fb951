"""Scores words and finds the likeliest ones in our own packed trie."""

from libc.string cimport memset

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, rank_key, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Key, Lexicon, home_of, id_of, key_of
from tallygram.lm.store._query_base cimport BOS, EOS, LOOKUPS, UNK, WINDOW, Kernel, Move, Slice, Step
from tallygram.lm.store._records cimport Order, Range, Records, children, find, read, read_float

cdef extern from "tallygram/lm/store/_trie_query_avx512.h" nogil:
    bint tg_fits_vectors(const Order *orders, int top)
    void tg_score_orders(
        const Order *orders, int top, const u32 *words, const u8 *opens, int size, float *log10,
        u8 *matched,
    )

cdef struct Searches:
    # The word at `position`, if it is there at all, is one of `size` nodes from `start`, whose
    # words are among the `width` ids from `low`. Columns, so that the compiler can use vectors.
    i64[WINDOW] start
    int[WINDOW] size, word, low, width, position


cdef inline bint begin(
    Searches *open, int place, Range span, u32 word, int position, u64 n_words
) noexcept nogil:
    """Set up a search at this place. Gives whether it has any node to try."""
    open.start[place], open.size[place] = span.start, <int>min(span.stop - span.start, n_words)
    open.low[place], open.width[place] = 0, <int>n_words
    open.word[place], open.position[place] = word, position
    return span.start < span.stop


cdef inline int search(
    Order order, Searches *open, Searches *spare, int active, u64 *nodes, int *positions
) noexcept nogil:
    """Run the searches side by side, so that their cache misses overlap; list what they find.

    Word ids are in hash order, so they lie evenly and interpolation finds one in a few probes.
    Nothing here branches on the data, as such branches could not be predicted.
    """
    cdef int[WINDOW] step, there
    cdef int i, left, found = 0, below, size
    cdef const u8 *address
    while active:
        for i in range(active):
            step[i] = min(
                <int>(<float>(open.word[i] - open.low[i]) * open.size[i] / open.width[i]),
                open.size[i] - 1,
            )
        for i in range(active):
            address = order.records + ((open.start[i] + step[i]) * order.bits >> 3)
            # Two cache lines, as the next probe is seldom far off.
            prefetch(address - 24)
            prefetch(address + 40)
        for i in range(active):
            there[i] = <int>read(&order, &order.word, open.start[i] + step[i]) & 0x7FFFFFFF
        left = 0
        for i in range(active):
            nodes[found], positions[found] = open.start[i] + step[i], open.position[i]
            found += there[i] == open.word[i]
            below = -<int>(there[i] < open.word[i])
            size = (open.size[i] - step[i] - 1) & below | step[i] & ~below
            spare.start[left] = open.start[i] + ((step[i] + 1) & below)
            spare.low[left] = (there[i] + 1) & below | open.low[i] & ~below
            spare.width[left] = (
                (open.low[i] + open.width[i] - there[i] - 1) & below
                | (there[i] - open.low[i]) & ~below
            )
            spare.size[left], spare.word[left] = size, open.word[i]
            spare.position[left] = open.position[i]
            left += (there[i] != open.word[i]) & (size > 0)
        open, spare, active = spare, open, left
    return found


cdef void score_orders(
    const Order *orders, int top, const u32 *words, const u8 *opens, int size, float *log10,
    u8 *matched,
) noexcept nogil:
    """Score each word after those before it, an order at a time; `opens` marks a fresh start."""
    cdef Searches open, spare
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
            if position < size and not opens[position]:
                log10[position] += read_float(&order, &order.backoff, nodes[i])
                span = children(orders + k, nodes[i])
                active += begin(&open, active, span, words[position], position, orders.count)
        found = search(orders[k + 1], &open, &spare, active, nodes, positions)


cdef inline i64 interpolate(const Order *order, Range span, u32 word, u64 words) noexcept nogil:
    """As `find`, but that it guesses from the word's id, among so many `words`, a few times."""
    cdef i64 low = 0, high = words, at, there
    cdef int guesses
    for guesses in range(8):
        if span.start >= span.stop:
            return -1
        at = <i64>(<float>(word - low) / (high - low) * <i64>(span.stop - span.start))
        at = min(span.start + at, span.stop - 1)
        there = read(order, &order.word, at)
        if there == word:
            return at
        if there < word:
            span.start, low = at + 1, there + 1
        else:
            span.stop, high = at, there
    return find(order, span, word)


cdef inline Range aim(const Order *order, u64 node, double share) noexcept nogil:
    """The extensions of a node, if it is one. Those about that share of the way in are fetched."""
    if node >= order.count:
        return Range(0, 0)
    cdef Range span = children(order, node)
    cdef u64 guess = span.start + <u64><i64>(share * <i64>(span.stop - span.start))
    cdef const u8 *address = order[1].records + (guess * order[1].bits >> 3)
    prefetch(address - 24)
    prefetch(address + 40)
    if span.stop - span.start > 32:
        prefetch(address - 88)
        prefetch(address + 104)
    return span


cdef inline Step outcome(
    const Order *orders, int top, const u64 *state, int known, const u64 *after
) noexcept nogil:
    """The score of a step, from the nodes before and after its word."""
    cdef int k = known, j
    cdef Range span
    while <i64>after[k] < 0:
        k -= 1
    cdef Step step = Step(read_float(orders + k, &orders[k].log10, after[k]), k + 1, 0)
    for j in range(k, known):
        if state[j] < orders[j].count:
            step.log10 += read_float(orders + j, &orders[j].backoff, state[j])
    for j in range(min(k, top - 2), -1, -1):
        if <i64>after[j] >= 0:
            if read_float(orders + j, &orders[j].backoff, after[j]):
                step.kept = j + 1
                break
            span = children(orders + j, after[j])
            if span.start < span.stop:
                step.kept = j + 1
                break
    return step


cdef class Query(Kernel):
    def __cinit__(self, Records records not None, Lexicon lexicon not None, bint closed):
        if not EOS < records.orders[0].count == lexicon.words.count < 1 << 30:
            raise ValueError("the vocabulary and the unigrams differ in number")
        self.records, self.lexicon, self.order = records, lexicon, records.order
        self.uses_vectors = tg_fits_vectors(records.orders, records.order)
        self.unscored, self.share = UNK if closed else BOS, 1 / <double>records.orders[0].count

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
        self, const u32 *words, const u8 *opens, int size, float *log10, u8 *matched
    ) noexcept nogil:
        if self.uses_vectors:
            tg_score_orders(self.records.orders, self.order, words, opens, size, log10, matched)
        else:
            score_orders(self.records.orders, self.order, words, opens, size, log10, matched)

    def avoid_vectors(self):
        """Use the portable code, whatever the processor has."""
        self.uses_vectors = False

    cdef Step step(self, const u64 *state, int known, u32 word, u64 *after) noexcept nogil:
        """An entry is the node of those last words, or -1 if they are not listed."""
        cdef const Order *orders = self.records.orders
        cdef Range[255] spans
        cdef int k
        # The searches are independent, so all their first probes are fetched at once.
        prefetch(orders.records + (word * orders.bits >> 3) + 8)
        for k in range(known):
            spans[k] = aim(orders + k, state[k], word * self.share)
        after[0] = word
        for k in range(1, known + 1):
            after[k] = interpolate(orders + k, spans[k - 1], word, orders.count)
        return outcome(orders, self.order, state, known, after)

    cdef void steps(self, Move *moves, int count) noexcept nogil:
        cdef const Order *orders = self.records.orders
        cdef Searches open, spare
        cdef u64[WINDOW] nodes
        cdef int[WINDOW] positions
        cdef Range span
        cdef int i, k, active
        for i in range(count):
            moves[i].after[0] = moves[i].word
            prefetch(orders.records + (moves[i].word * orders.bits >> 3) + 4)
        for k in range(self.order - 1):
            active = 0
            for i in range(count):
                if k < moves[i].known:
                    moves[i].after[k + 1] = <u64>-1
                    if moves[i].state[k] < orders[k].count:
                        span = children(orders + k, moves[i].state[k])
                        active += begin(&open, active, span, moves[i].word, i, orders.count)
            for i in range(search(orders[k + 1], &open, &spare, active, nodes, positions)):
                moves[positions[i]].after[k + 1] = nodes[i]
        for i in range(count):
            moves[i].step = outcome(orders, self.order, moves[i].state, moves[i].known, moves[i].after)

    cdef int follow(self, const u32[::1] context, Range *spans, float *backoffs) noexcept nogil:
        """For each k, the extensions of the last k words, and the weight of backing off to them."""
        cdef const Order *orders = self.records.orders
        cdef int k, j, longest = <int>min(context.shape[0], self.records.order - 1)
        cdef i64 node, first
        backoffs[longest] = 0
        for k in range(longest, 0, -1):
            first = context.shape[0] - k
            node = context[first]
            for j in range(1, k):
                if node >= 0:
                    node = find(orders + j, children(orders + j - 1, node), context[first + j])
            spans[k], backoffs[k - 1] = Range(0, 0), backoffs[k]
            if node >= 0:
                spans[k] = children(orders + k - 1, node)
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
            for k in range(self.follow(context, spans, backoffs) + 1):
                order = self.records.orders + k
                for node in range(spans[k].start, spans[k].stop):
                    word = read(order, &order.word, node) if k else node
                    if word < <u64>log10.shape[0]:
                        log10[word] = read_float(order, &order.log10, node) + backoffs[k]

    def likeliest(self, const u32[::1] context, const u32[::1] by_unigram, u64[::1] best):
        """Fill `best` with the rank keys of the likeliest words but `<unk>` and `<s>`, unsorted.

        `by_unigram` lists all words, likeliest first. A place that no word fills is left 0.
        """
        cdef Range[256] spans
        cdef float[256] backoffs
        cdef const Order *orders = self.records.orders
        cdef u64 node, key
        cdef u32 word
        cdef int k, longer, longest
        with nogil:
            memset(&best[0], 0, 8 * best.shape[0])
            longest = self.follow(context, spans, backoffs)
            for k in range(longest, -1, -1):
                for node in range(spans[k].start, spans[k].stop):
                    word = <u32>read(orders + k, &orders[k].word, node) if k else by_unigram[node]
                    key = rank_key(
                        read_float(orders + k, &orders[k].log10, node if k else word) + backoffs[k],
                        word,
                    )
                    if key <= best[0]:
                        if k == 0:
                            break
                    elif BOS < word < orders.count:
                        for longer in range(k + 1, longest + 1):
                            if find(orders + longer, spans[longer], word) >= 0:
                                break
                        else:
                            keep_if_larger(&best[0], best.shape[0], key)
