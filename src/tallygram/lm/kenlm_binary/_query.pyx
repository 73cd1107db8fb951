"""Scores words straight from a KenLM binary file. `_layout.py` says where its parts lie.

Both of KenLM's structures find a word, and then extend the match leftwards, a word at a time. The
file may be damaged, so whatever is read from it is clamped before use. Each part is
known to lie within the file.
"""

from libc.stdlib cimport calloc, free

from tallygram.basics._native cimport i64, load64, prefetch, u8, u32, u64
from tallygram.lm.kenlm_binary._hashes cimport (
    SIGN, Table, as_bits, as_float, home_bucket, key_with, load32, probe, word_hash,
)
from tallygram.lm.store._query_base cimport BOS, EOS, LOOKUPS, UNK, WINDOW, Kernel, Slice, Step

cdef enum:
    NOWHERE = 0x7FFFFFFF
    # A search guesses by interpolation so many times, and then halves, to be sure to end soon.
    GUESSES = 8

cdef struct Match:
    # Where the longer n-grams that end with this one are to be looked for, unless `stop` is no more
    # than `start`. In a trie these are a range of records; for probing, `key` is the n-gram's.
    u64 start, stop, key
    float log10, backoff
    # The word that is to extend it, and the place in the window of its last word.
    u32 word
    int position


cdef class KenlmKernel(Kernel):
    """Our ids are the file's, but that `<s>` and `</s>` are moved to 1 and 2."""

    cdef const u8[::1] file
    cdef object damage
    cdef bint damaged
    # The file's number of ids; its ids for the sentence marks; and those again, ascending.
    cdef u32 words, bos, eos, low, high
    cdef readonly u32 size

    def __cinit__(self, const u8[::1] file not None, layout, damage):
        """`damage` makes the error for a file that turns out to be damaged."""
        self.file, self.damage, self.unscored = file, damage, BOS
        self.order, self.words = len(layout.counts), layout.words

    cdef const u8 *at(self, i64 offset) noexcept:
        return &self.file[offset]

    cdef void find_marks(self):
        self.bos, self.eos = self.file_id(word_hash(b"<s>", 3)), self.file_id(word_hash(b"</s>", 4))
        self.damaged |= self.bos == self.eos != UNK
        cdef u32 bos = self.bos or <u32>NOWHERE, eos = self.eos or <u32>NOWHERE
        self.low, self.high = min(bos, eos), max(bos, eos)
        self.size = self.words + (self.bos == UNK) + (self.eos == UNK)

    cdef u32 file_id(self, u64 hashed) noexcept nogil:
        """The file's id for the word with this hash, which is below `words`."""

    cdef void fetch_word(self, u64 hashed) noexcept nogil:
        """Start loading what `file_id` will read."""

    cdef void unigrams(self, Match *matches, int count) noexcept nogil:
        """Fill in the matches of their `word`s alone."""

    cdef int extend(self, int k, Match *matches, int count) noexcept nogil:
        """Turn matches of k words into those with their `word` before, and drop the others."""

    cdef int check(self) except -1:
        if self.damaged:
            raise self.damage("a hash table is garbled")
        return 0

    cdef inline u32 to_file(self, u32 word) noexcept nogil:
        if word <= EOS:
            return self.bos if word == BOS else self.eos if word == EOS else UNK
        word -= 2
        word += word >= self.low
        word += word >= self.high
        return word if word < self.words else UNK

    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil:
        cdef u64[LOOKUPS] hashes
        cdef u32 found
        cdef int i
        for i in range(count):
            hashes[i] = word_hash(words[i].start, words[i].size)
            self.fetch_word(hashes[i])
        for i in range(count):
            found = self.file_id(hashes[i])
            if found == UNK or found == self.bos or found == self.eos:
                ids[i] = UNK if found == UNK else BOS if found == self.bos else EOS
            else:
                ids[i] = found + 2 - (found > self.low) - (found > self.high)

    def file_ids(self, u32[::1] ids):
        """Fill in the file's id for each of ours."""
        cdef u32 word
        for word in range(self.size):
            ids[word] = self.to_file(word)

    cdef void score_window(
        self, const u32 *words, const u8 *opens, int size, float *log10, u8 *matched
    ) noexcept nogil:
        """An order at a time for all the words, so that their cache misses overlap."""
        cdef Match[WINDOW] matches
        cdef u32[WINDOW] ids
        # The length of the context before each word that some longer n-gram starts with.
        cdef u8[WINDOW + 1] reach
        cdef int i, k, at, count = size, active
        for i in range(size):
            ids[i] = matches[i].word = self.to_file(words[i])
            matches[i].position, reach[i] = i, 0
        self.unigrams(matches, size)
        for k in range(1, self.order + 1):
            for i in range(count):
                log10[matches[i].position], matched[matches[i].position] = matches[i].log10, k
            if k == self.order or not count:
                return
            for i in range(count):
                at = matches[i].position + 1
                if at < size and not opens[at] and as_bits(matches[i].backoff) != <u32>SIGN:
                    log10[at] += matches[i].backoff
                    reach[at] = k
            active = 0
            for i in range(count):
                at = matches[i].position
                if reach[at] == k and matches[i].start < matches[i].stop:
                    matches[active] = matches[i]
                    matches[active].word = ids[at - k]
                    active += 1
            count = self.extend(k, matches, active)

    cdef Step step(self, const u64 *state, int known, u32 word, u64 *after) noexcept nogil:
        """An entry is a word's id in the file, under the backoff weight of the words from it on."""
        cdef Match match
        cdef Step step = Step(0, 1, 0)
        cdef int k
        match.word = self.to_file(word)
        self.unigrams(&match, 1)
        while True:
            step.log10 = match.log10
            if step.matched == self.order:
                break
            after[step.matched - 1] = <u64>as_bits(match.backoff) << 32 | match.word
            if as_bits(match.backoff) != <u32>SIGN:
                step.kept = step.matched
            if step.matched > known or match.start >= match.stop:
                break
            match.word = <u32>state[step.matched - 1]
            if not self.extend(step.matched, &match, 1):
                break
            step.matched += 1
        for k in range(step.matched - 1, known):
            step.log10 += as_float(<u32>(state[k] >> 32))
        return step


cdef class ProbingKernel(KenlmKernel):
    cdef Table vocabulary
    # The first is the array of unigrams, by id.
    cdef Table[255] tables

    def __cinit__(self, file, layout, damage):
        self.vocabulary = self.table(layout.vocabulary)
        for k, part in enumerate(layout.orders):
            self.tables[<int>k] = self.table(part)
        self.find_marks()

    cdef Table table(self, part):
        return Table(<u8 *>self.at(part.offset), part.buckets, part.stride)

    cdef inline const u8 *found(self, const Table *table, u8 *home, u64 key) noexcept nogil:
        """The key's bucket, or NULL."""
        cdef const u8 *bucket = NULL if self.damaged else probe(table, home, key)
        if bucket == NULL:
            self.damaged = True
        return bucket if bucket != NULL and load64(bucket) else NULL

    cdef u32 file_id(self, u64 hashed) noexcept nogil:
        cdef const Table *table = &self.vocabulary
        cdef const u8 *bucket = self.found(table, home_bucket(table, hashed), hashed)
        return load32(bucket + 8) if bucket != NULL and load32(bucket + 8) < self.words else UNK

    cdef void fetch_word(self, u64 hashed) noexcept nogil:
        prefetch(home_bucket(&self.vocabulary, hashed))

    cdef void unigrams(self, Match *matches, int count) noexcept nogil:
        cdef const Table *table = self.tables
        cdef int i
        for i in range(count):
            prefetch(table.buckets + matches[i].word * table.stride)
        for i in range(count):
            matches[i].key = matches[i].word
            take_values(matches + i, table.buckets + matches[i].word * table.stride, False)

    cdef int extend(self, int k, Match *matches, int count) noexcept nogil:
        cdef const Table *table = self.tables + k
        cdef u8 *homes[WINDOW]
        cdef const u8 *bucket
        cdef int i, hits = 0
        for i in range(count):
            matches[i].key = key_with(matches[i].key, matches[i].word)
            homes[i] = home_bucket(table, matches[i].key)
            prefetch(homes[i])
            prefetch(homes[i] + 40)
        for i in range(count):
            bucket = self.found(table, homes[i], matches[i].key)
            if bucket != NULL:
                matches[hits] = matches[i]
                take_values(matches + hits, bucket + 8, k + 1 == self.order)
                hits += 1
        return hits


cdef inline void take_values(Match *match, const u8 *values, bint top) noexcept nogil:
    """The probability's sign is a flag: it is clear if a longer n-gram ends with this one."""
    cdef u32 bits = load32(values)
    match.log10, match.start, match.stop = as_float(bits | <u32>SIGN), bits >> 31, 1
    if not top:
        match.backoff = as_float(load32(values + 4))


cdef struct Field:
    u64 shift, mask
    # For a quantized value, the floats that its codes stand for; else NULL.
    const u8 *codebook

cdef struct Packed:
    const u8 *records
    u64 count, bits
    Field word, log10, backoff, child
    # If the high bits of `child` are left out: for each value of them, the first record with it.
    const u8 *firsts
    u64 first_count, child_bits


cdef inline u64 read(const Packed *order, const Field *field, u64 node) noexcept nogil:
    cdef u64 bit = node * order.bits + field.shift
    return load64(order.records + (bit >> 3)) >> (bit & 7) & field.mask


cdef inline u32 read_value(const Packed *order, const Field *field, u64 node) noexcept nogil:
    cdef u64 code = read(order, field, node)
    return load32(field.codebook + 4 * code) if field.codebook else <u32>code


cdef inline u64 first_child(const Packed *order, u64 node) noexcept nogil:
    cdef u64 high = 0, size = order.first_count, half
    while size > 1:
        half = size >> 1
        high += half if load64(order.firsts + 8 * (high + half)) <= node else 0
        size -= half
    return high << order.child_bits | read(order, &order.child, node)


cdef inline float log10_of(const Packed *order, u64 node) noexcept nogil:
    cdef u32 bits = read_value(order, &order.log10, node)
    return as_float(bits if order.log10.codebook else bits | <u32>SIGN)


cdef class TrieKernel(KenlmKernel):
    # The ascending hashes of words 1 and up; and 16 bytes for each unigram.
    cdef const u8 *hashes
    cdef const u8 *singles
    # By the number of words less one. The first is not used.
    cdef Packed *orders

    def __cinit__(self, file, layout, damage):
        cdef Packed *order
        self.hashes = self.at(layout.vocabulary.offset)
        self.singles = self.at(layout.orders[0].offset)
        self.orders = <Packed *>calloc(self.order, sizeof(Packed))
        if not self.orders:
            raise MemoryError()
        for k, part in enumerate(layout.orders[1:], 1):
            order = self.orders + <int>k
            order.records, order.count = self.at(part.offset), layout.counts[k]
            order.bits, order.child_bits = sum(part.widths), part.widths.child
            order.word = self.field(0, part.widths.word, None)
            order.log10 = self.field(part.log10_shift, part.widths.log10, part.log10_codebook)
            order.backoff = self.field(part.backoff_shift, part.widths.backoff, part.backoff_codebook)
            order.child = self.field(order.bits - order.child_bits, order.child_bits, None)
            order.firsts, order.first_count = self.at(part.firsts), part.first_count
        self.find_marks()

    def __dealloc__(self):
        free(self.orders)

    cdef Field field(self, u64 shift, int width, codebook):
        cdef Field field = Field(shift, (1ULL << width) - 1, NULL)
        if codebook is not None:
            field.codebook = self.at(codebook)
        return field

    cdef u32 file_id(self, u64 hashed) noexcept nogil:
        cdef u64 start = 0, stop = self.words - 1, low = 0, high = ~0ULL, there, at
        cdef int guesses = 0
        while start < stop:
            at = guess(start, stop, <double>(hashed - low) / (<double>(high - low) + 1), guesses)
            there = load64(self.hashes + 8 * at)
            if there == hashed:
                return <u32>at + 1
            if there < hashed:
                start, low = at + 1, there
            else:
                stop, high = at, there
            guesses += 1
        return UNK

    cdef void fetch_word(self, u64 hashed) noexcept nogil:
        prefetch(self.hashes + 8 * ((hashed >> 32) * (self.words - 1) >> 32))

    cdef void unigrams(self, Match *matches, int count) noexcept nogil:
        cdef const u8 *record
        cdef int i
        for i in range(count):
            prefetch(self.singles + 16 * <u64>matches[i].word)
        for i in range(count):
            record = self.singles + 16 * <u64>matches[i].word
            matches[i].log10 = as_float(load32(record))
            matches[i].backoff = as_float(load32(record + 4))
            matches[i].start = load64(record + 8)
            matches[i].stop = min(load64(record + 24), self.orders[1].count)

    cdef int extend(self, int k, Match *matches, int count) noexcept nogil:
        """The searches run side by side. Ids are in hash order, so interpolation guesses well."""
        cdef Packed order = self.orders[k]
        cdef u64[WINDOW] nodes
        # Each word is among the ids from `low` to just below `high`.
        cdef u64[WINDOW] low, high
        cdef int[WINDOW] waiting
        cdef u8[WINDOW] found
        cdef Match *match
        cdef int i, j, active = count, left, guesses = 0, hits = 0
        cdef u64 there
        for i in range(count):
            waiting[i], low[i], high[i] = i, 0, max(self.words, <u64>matches[i].word + 1)
        while active:
            for j in range(active):
                i, match = waiting[j], matches + waiting[j]
                nodes[i] = guess(
                    match.start, match.stop,
                    <double><i64>(match.word - low[i]) / <i64>(high[i] - low[i]), guesses,
                )
                prefetch(order.records + (nodes[i] * order.bits >> 3) - 16)
                prefetch(order.records + (nodes[i] * order.bits >> 3) + 32)
            left = 0
            for j in range(active):
                i, match = waiting[j], matches + waiting[j]
                there = read(&order, &order.word, nodes[i])
                found[i] = there == match.word
                match.start = nodes[i] + 1 if there < match.word else match.start
                low[i] = there + 1 if there < match.word else low[i]
                match.stop = nodes[i] if there > match.word else match.stop
                high[i] = there if there > match.word else high[i]
                waiting[left] = i
                left += (there != match.word) & (match.start < match.stop)
            active = left
            guesses += 1
        for i in range(count):
            if found[i]:
                matches[hits] = matches[i]
                match = matches + hits
                hits += 1
                match.log10 = log10_of(&order, nodes[i])
                if k + 1 < self.order:
                    match.backoff = as_float(read_value(&order, &order.backoff, nodes[i]))
                    match.start = first_child(&order, nodes[i])
                    match.stop = min(first_child(&order, nodes[i] + 1), self.orders[k + 1].count)
        return hits

    def unpack(self, int k, u32[::1] words, u64[::1] children, float[::1] log10, float[::1] backoff):
        """Fill the columns of order k + 1, from 2 up. `children` is one longer than the others."""
        cdef const Packed *order = self.orders + k
        cdef u64 node
        with nogil:
            for node in range(order.count):
                words[node], log10[node] = <u32>read(order, &order.word, node), log10_of(order, node)
                backoff[node] = as_float(read_value(order, &order.backoff, node))
                children[node] = first_child(order, node)
            children[order.count] = first_child(order, order.count)


cdef inline u64 guess(u64 start, u64 stop, double share, int guesses) noexcept nogil:
    """The place to try next, in a range that is not empty. `share` is from 0 to 1."""
    if guesses >= GUESSES:
        return start + ((stop - start) >> 1)
    return min(start + <u64><i64>(share * <i64>(stop - start)), stop - 1)
