from tallygram.basics._native cimport i64, u8, u32, u64

cdef enum:
    # The ids of ngrams/_symbols.py.
    UNK = 0
    BOS = 1
    EOS = 2
    # So many words are looked up at once.
    LOOKUPS = 32
    # So many words are scored at once, after up to 254 words of context.
    BATCH = 252
    WINDOW = BATCH + 256

cdef struct Slice:
    const u8 *start
    u32 size

cdef struct Step:
    float log10
    # The length of the n-gram that matched, and the number of entries in the new state.
    int matched, kept

cdef struct Move:
    # The arguments of `Kernel.step`, and its result.
    const u64 *state
    int known
    u32 word
    u64 *after
    Step step


cdef inline bint is_space(u8 byte) noexcept nogil:
    """The bytes that KenLM's module and `query` split on."""
    return byte == 32 or 9 <= byte <= 13


cdef class Kernel:
    cdef readonly int order
    # Besides `<s>`, the word that `score_lines` leaves out of its total.
    cdef u32 unscored

    # Each store has its own of these.
    cdef void look_up(
        self, const Slice *words, int count, const u8 *limit, u32 *ids
    ) noexcept nogil
    cdef void score_window(
        self, const u32 *words, const u8 *opens, int size, float *log10, u8 *matched
    ) noexcept nogil
    cdef Step step(self, const u64 *state, int known, u32 word, u64 *after) noexcept nogil
    cdef void steps(self, Move *moves, int count) noexcept nogil
    cdef int check(self) except -1

    cdef u32 id_of(self, word) except? 0
    cdef void score_all(
        self, const u32 *words, const u8 *opens, i64 size, float *log10, u8 *matched
    ) noexcept nogil
    cdef i64 read_words(self, const u8 *data, i64 size, u32 *words) noexcept nogil
    cdef i64 read_lines(
        self, const u8 *data, i64 size, bint bos, bint eos, u32 *words, u8 *opens
    ) noexcept nogil
