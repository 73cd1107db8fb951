"""Looks up and scores words in a model in the small layout.

An n-gram is stored under the rank of its suffix among that suffix's siblings. So a word's n-grams
are found from the shortest up, and each one found gives the key of the next.
"""

from libc.stdlib cimport free, malloc
from libc.string cimport memcmp

from tallygram.basics._native cimport i64, load64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Key, key_of
from tallygram.lm.small._blocks cimport (
    BLOCK_BITS, Context, Order, Orders, bit_length, corrected_log10, prefetch_context, read_backoff,
    read_context, read_correction, read_log10, read_probability, read_rank,
)
from tallygram.lm.store._query_base cimport BOS, LOOKUPS, UNK, WINDOW, Kernel, Slice, Step

import numpy as np

cdef struct Search:
    # An interpolation search for `rank` among children `start` to `stop` of a context, whose ranks
    # are at least `low` and below `high`. The child to read next is `probe`.
    u32 rank, start, stop, low, high, probe

cdef struct Match:
    # The longest n-gram found for a word so far: its place among its siblings, and their number.
    u32 rank, siblings
    # These are set only if the model stores counts.
    float probability
    u32 correction

cdef struct Child:
    # An n-gram's place among the followers of its context's last word, and its probability.
    u32 follower
    float probability


cdef inline Search start_search(const Context *context, const Match *suffix) noexcept nogil:
    """Return a search among all of a context's children for the one that has this suffix."""
    return Search(suffix.rank, 0, context.size, 0, suffix.siblings, 0)


cdef inline void aim(Search *search) noexcept nogil:
    """Choose the child to read next. Ranks are evenly spread, as word ids are in hash order."""
    cdef i64 size = search.stop - search.start
    cdef float fraction = <float><i64>(search.rank - search.low) / <i64>(search.high - search.low)
    search.probe = search.start + <u32>min(<i64>(fraction * size), size - 1)


cdef inline void narrow(Search *search, u32 probed) noexcept nogil:
    """Drop the probe, whose rank is `probed`, and the children beyond it. It does not branch."""
    cdef u32 below = 0U - (probed < search.rank)
    search.start = (search.probe + 1) & below | search.start & ~below
    search.stop = search.stop & below | search.probe & ~below
    search.low = (probed + 1) & below | search.low & ~below
    search.high = search.high & below | probed & ~below


cdef inline void prefetch_probe(
    const Order *order, const Context *context, const Search *search
) noexcept nogil:
    cdef const u8 *address = order.data + (
        (context.bit + <u64>search.probe * context.record_bits) >> 3
    )
    prefetch(address - 16)
    prefetch(address + 24)


cdef inline i64 find_child(
    const Order *order, const Context *context, const Match *suffix
) noexcept nogil:
    """Return the place of the context's child that has this suffix, or -1."""
    cdef Search search = start_search(context, suffix)
    cdef u32 probed
    while search.start < search.stop:
        aim(&search)
        probed = read_rank(order, context, search.probe)
        if probed == search.rank:
            return search.probe
        narrow(&search, probed)
    return -1


cdef inline int run_searches(
    const Order *order, const Context *contexts, Search *searches, int *active, int n_active,
    int *found,
) noexcept nogil:
    """Run the searches that `active` lists in lockstep, so that their cache misses overlap.

    Those that succeed are listed in `found`, and their number is returned.
    """
    cdef int i, j, remaining, n_found = 0
    cdef u32 probed
    while n_active:
        for j in range(n_active):
            i = active[j]
            aim(searches + i)
            prefetch_probe(order, contexts + i, searches + i)
        remaining = 0
        for j in range(n_active):
            i = active[j]
            probed = read_rank(order, contexts + i, searches[i].probe)
            narrow(searches + i, probed)
            found[n_found] = active[remaining] = i
            n_found += probed == searches[i].rank
            remaining += (probed != searches[i].rank) & (searches[i].start < searches[i].stop)
        n_active = remaining
    return n_found


cdef inline void extend(
    Match *match, const Order *order, const Context *context, u32 child
) noexcept nogil:
    """Move a match on to this child of a context that is one word longer."""
    match.rank, match.siblings = child, context.size
    if order.factors:
        match.probability = read_probability(order, context, child, match.probability)
        match.correction = read_correction(order, context, child)


cdef inline bint has_listed_child(const Order *order, const Context *context) noexcept nogil:
    """Return whether a context has a child that is not a placeholder."""
    cdef u32 child
    cdef float value
    for child in range(context.size):
        value = 0 if order.factors else read_log10(order, context, child)
        if value == value:
            return True
    return False


cdef inline u32 home_slot(const Key *key, u64 n_slots) noexcept nogil:
    return <u32>((key.hash >> 32) * n_slots >> 32)


def build_word_slots(const u8[::1] text, const u32[::1] offsets):
    """Return a hash table of the words. A slot has an id plus one, below some bits of the hash."""
    cdef u32 word, at, n_words = <u32>offsets.shape[0] - 1, n_slots = n_words + n_words // 2 + 1
    cdef u32 id_mask = <u32>((1ULL << bit_length(n_words)) - 1)
    cdef Key key
    table = np.zeros(n_slots, np.uint32)
    cdef u32[::1] slots = table
    with nogil:
        for word in range(n_words):
            key = key_of(&text[offsets[word]], offsets[word + 1] - offsets[word] - 1, NULL)
            at = home_slot(&key, n_slots)
            while slots[at]:
                at = at + 1 if at + 1 < n_slots else 0
            slots[at] = <u32>key.hash & ~id_mask | (word + 1)
    return table


cdef class SmallKernel(Kernel):
    """The kernel that looks up and scores words in a `SmallStore`."""

    cdef Orders model
    cdef const u8[::1] text
    cdef const u32[::1] offsets, slots
    cdef u32 n_words, id_mask

    def __cinit__(
        self, Orders model not None, const u8[::1] text not None, const u32[::1] offsets not None,
        const u32[::1] slots not None, bint closed,
    ):
        if not model.orders.count == <u64>offsets.shape[0] - 1 < <u64>slots.shape[0] < 1U << 31:
            raise ValueError("the vocabulary and the unigrams differ in number")
        self.model, self.order = model, model.order
        self.text, self.offsets, self.slots = text, offsets, slots
        self.n_words = <u32>model.orders.count
        self.id_mask = <u32>((1ULL << bit_length(self.n_words)) - 1)
        self.unscored = UNK if closed else BOS

    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil:
        cdef Key[LOOKUPS] keys
        cdef u32[LOOKUPS] homes
        cdef int i
        for i in range(count):
            keys[i] = key_of(words[i].start, words[i].size, limit)
            homes[i] = home_slot(keys + i, self.slots.shape[0])
            prefetch(&self.slots[homes[i]])
        for i in range(count):
            ids[i] = min((self.slots[homes[i]] & self.id_mask) - 1, self.n_words)
            prefetch(&self.offsets[ids[i]])
        for i in range(count):
            prefetch(&self.text[0] + self.offsets[ids[i]])
        for i in range(count):
            ids[i] = find_word(self, keys + i, homes[i])

    cdef void score_window(
        self, const u32 *words, const u8 *is_start, int size, float *log10, u8 *matched
    ) noexcept nogil:
        """Score one order at a time for all the words. The lists here hold positions of words."""
        cdef Match[WINDOW] matches
        cdef Context[WINDOW] contexts
        cdef Search[WINDOW] searches
        cdef u32[WINDOW] nodes
        # The length of each word's longest stored n-gram, which may be a placeholder.
        cdef u8[WINDOW] depths
        cdef int[WINDOW + 1] found, previous, with_context, active
        cdef int i, j, k, n_found = size, n_previous, n_with_context, n_active
        cdef bint has_counts = self.model.unigram_probabilities != NULL
        cdef float value
        cdef Order order
        for i in range(size):
            matches[i] = unigram_match(self.model, words[i])
            log10[i], matched[i], depths[i] = self.model.unigram_log10[words[i]], 1, 1
            nodes[i], found[i] = words[i], i
        for k in range(1, self.order):
            order = self.model.orders[k]
            n_with_context = n_active = 0
            for j in range(n_found):
                i = previous[j] = found[j]
                prefetch_context(&order, nodes[i])
                with_context[n_with_context] = i + 1
                n_with_context += (i + 1 < size) & (not is_start[min(i + 1, size - 1)])
            for j in range(n_with_context):
                i = active[n_active] = with_context[j]
                contexts[i] = read_context(&order, nodes[i - 1])
                searches[i] = start_search(contexts + i, matches + i)
                n_active += (depths[i] == k) & (contexts[i].size > 0)
            n_previous = n_found
            n_found = run_searches(&order, contexts, searches, active, n_active, found)
            for j in range(n_found):
                i = found[j]
                nodes[i], depths[i] = contexts[i].first_node + searches[i].probe, k + 1
                if k + 1 < self.order:
                    prefetch(self.model.orders[k + 1].blocks + (nodes[i] >> BLOCK_BITS))
                extend(matches + i, &order, contexts + i, searches[i].probe)
                if has_counts:
                    matched[i] = k + 1
                else:
                    value = read_log10(&order, contexts + i, searches[i].probe)
                    if value == value:
                        log10[i], matched[i] = value, k + 1
            if has_counts and k > 1:
                # The logarithm is taken only of each word's longest n-gram.
                n_active = 0
                for j in range(n_previous):
                    active[n_active] = previous[j]
                    n_active += depths[previous[j]] == k
                take_logarithms(matches, active, n_active, log10)
            n_active = 0
            for j in range(n_with_context):
                active[n_active] = with_context[j]
                n_active += matched[with_context[j]] <= k
            for j in range(n_active):
                log10[active[j]] += read_backoff(&order, contexts + active[j])
            if not n_found:
                return
        if has_counts and self.order > 1:
            take_logarithms(matches, found, n_found, log10)

    cdef Step step(
        self, const u64 *state, int state_size, u32 word, u64 *next_state
    ) noexcept nogil:
        """Score one word. A state's entry k is the node of its last k + 1 words."""
        cdef const Order *orders = self.model.orders
        cdef Context[256] contexts
        cdef Context following
        cdef bint[256] is_listed
        cdef Match match = unigram_match(self.model, word)
        cdef Step step = Step(self.model.unigram_log10[word], 1, 0)
        cdef int k, depth = 1, n_contexts = 0
        cdef i64 child
        cdef float value
        while n_contexts < state_size and state[n_contexts] < orders[n_contexts].count:
            prefetch_context(orders + n_contexts + 1, state[n_contexts])
            n_contexts += 1
        for k in range(1, n_contexts + 1):
            contexts[k] = read_context(orders + k, state[k - 1])
            prefetch(orders[k].data + (contexts[k].bit >> 3))
        next_state[0], is_listed[0] = word, True
        for k in range(1, n_contexts + 1):
            child = find_child(orders + k, contexts + k, &match)
            if child < 0:
                break
            next_state[k], depth = contexts[k].first_node + child, k + 1
            if depth < self.order:
                prefetch(orders[depth].blocks + (next_state[k] >> BLOCK_BITS))
            extend(&match, orders + k, contexts + k, <u32>child)
            value = 0 if orders[k].factors else read_log10(orders + k, contexts + k, child)
            is_listed[k] = value == value
            if is_listed[k]:
                step.log10, step.matched = value, depth
        if depth > 1 and orders[1].factors:
            step.log10 = corrected_log10(match.probability, match.correction)
        for k in range(step.matched, n_contexts + 1):
            step.log10 += read_backoff(orders + k, contexts + k)
        # The next state is cut to its longest n-gram that has children or a backoff weight.
        for k in range(min(depth, self.order - 1), 0, -1):
            following = read_context(orders + k, next_state[k - 1])
            if is_listed[k - 1] and (
                read_backoff(orders + k, &following) or has_listed_child(orders + k, &following)
            ):
                step.next_size = k
                break
        return step

    def score_followers(self, const u32[::1] context):
        """Return the fields of the `Followers` of a context's last word."""
        cdef u64[2][256] states
        cdef Context[256] contexts
        cdef float[256] backoffs
        cdef const Order *orders = self.model.orders
        cdef int k, longest = 0
        cdef i64 i
        for i in range(context.shape[0]):
            longest = self.step(states[i & 1], longest, context[i], states[~i & 1]).next_size
        backoffs[longest] = 0
        for k in range(longest, 0, -1):
            contexts[k] = read_context(orders + k, states[context.shape[0] & 1][k - 1])
            backoffs[k - 1] = backoffs[k] + read_backoff(orders + k, contexts + k)
        cdef u32 size = min(contexts[1].size, self.n_words) if longest else 0
        words, log10 = np.empty(size, np.uint32), np.empty(size, np.float32)
        cdef u32[::1] word_view = words
        cdef float[::1] log10_view = log10
        cdef Child *children = <Child *>malloc((size + 1) * sizeof(Child))
        if not children:
            raise MemoryError()
        with nogil:
            for i in range(size):
                word_view[i] = min(read_rank(orders + 1, contexts + 1, i), self.n_words - 1)
                log10_view[i] = self.model.unigram_log10[word_view[i]] + backoffs[0]
                children[i] = Child(<u32>i, unigram_match(self.model, word_view[i]).probability)
            score_children(orders, contexts, backoffs, longest, children, size, &log10_view[0])
        free(children)
        return words, log10, backoffs[0]


cdef inline Match unigram_match(Orders model, u32 word) noexcept nogil:
    cdef float probability = model.unigram_probabilities[word] if model.unigram_probabilities else 0
    return Match(word, <u32>model.orders.count, probability, 0)


cdef inline void take_logarithms(
    const Match *matches, const int *positions, int count, float *log10
) noexcept nogil:
    """Set the log10 probabilities of the words at these positions from their matches."""
    cdef float[WINDOW] values
    cdef u32[WINDOW] corrections
    cdef int j
    for j in range(count):
        values[j] = matches[positions[j]].probability
        corrections[j] = matches[positions[j]].correction
    # This loop stands alone so that the compiler can vectorize it.
    for j in range(count):
        values[j] = corrected_log10(values[j], corrections[j])
    for j in range(count):
        log10[positions[j]] = values[j]


cdef void score_children(
    const Order *orders, const Context *contexts, const float *backoffs, int longest,
    Child *children, u32 size, float *log10,
) noexcept nogil:
    """Overwrite the followers' scores with those of each context's children, from the shortest up.

    `backoffs[k]` is the log10 weight of backing off to `contexts[k]`. `children` starts with the
    `size` followers as unigrams. Each order can replace the one below in place, as ranks rise.
    """
    cdef const Order *order
    cdef u32 child
    cdef float value
    cdef int k
    for k in range(1, longest + 1):
        order = orders + k
        for child in range(min(contexts[k].size, size)):
            if k > 1:
                children[child] = children[min(read_rank(order, contexts + k, child), size - 1)]
            if order.factors:
                value = read_probability(order, contexts + k, child, children[child].probability)
                children[child].probability = value
                value = corrected_log10(value, read_correction(order, contexts + k, child))
            else:
                value = read_log10(order, contexts + k, child)
            if value == value:
                log10[children[child].follower] = value + backoffs[k]
        size = min(contexts[k].size, size)


cdef inline u32 find_word(SmallKernel kernel, const Key *key, u32 at) noexcept nogil:
    """Return the id of the word with this key, or UNK, by linear probing from slot `at`."""
    cdef u32 slot, word, tried, n_slots = <u32>kernel.slots.shape[0]
    cdef u64 start, text_size = kernel.text.shape[0]
    for tried in range(n_slots):
        slot = kernel.slots[at]
        word = (slot & kernel.id_mask) - 1
        if word >= kernel.n_words:
            break
        if not (slot ^ <u32>key.hash) & ~kernel.id_mask:
            start = kernel.offsets[word]
            if kernel.offsets[word + 1] == start + key.size + 1 <= text_size:
                if 0 < key.size <= 8 and start + 8 <= text_size:
                    if not (load64(&kernel.text[start]) ^ key.head) << (64 - 8 * key.size):
                        return word
                elif memcmp(&kernel.text[start], key.start, key.size) == 0:
                    return word
        at = at + 1 if at + 1 < n_slots else 0
    return UNK
