"""Scores one word at a time from a decoder state, with the interface of KenLM's Python module."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport pow
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, text_bytes, u8, u32, u64
from tallygram.lm.store._query_base cimport BOS, EOS, LOOKUPS, UNK, Kernel, Slice, Step, StepRequest

cdef enum:
    MAX_INLINE_ENTRIES = 7
    # The GIL is released for this many words. For fewer, that costs more than it gains.
    MANY_WORDS = 256


@cython.freelist(64)
@cython.no_gc
cdef class State:
    """The last words scored, as far back as they matter. Equal states give equal scores next."""

    # The state's entries (see `Kernel.step`) are stored inline, or on the heap if too many.
    cdef int size
    cdef u64[MAX_INLINE_ENTRIES] inline_entries
    cdef bytes heap_entries

    def __init__(self, bytes entries = None):
        if entries:
            self.set(<const u64 *><const char *>entries, <int>min(len(entries) // 8, 255))

    cdef inline int set(self, const u64 *entries, int size) except -1:
        if size > MAX_INLINE_ENTRIES:
            self.heap_entries = PyBytes_FromStringAndSize(<const char *>entries, 8 * size)
        else:
            memcpy(self.inline_entries, entries, 8 * size)
        self.size = size
        return 0

    cdef inline const u64 *entries(self) noexcept:
        if self.size > MAX_INLINE_ENTRIES:
            return <const u64 *>PyBytes_AS_STRING(self.heap_entries)
        return &self.inline_entries[0]

    cdef inline bytes key(self):
        return PyBytes_FromStringAndSize(<const char *>self.entries(), 8 * self.size)

    def __eq__(self, other):
        return self.key() == (<State>other).key() if isinstance(other, State) else NotImplemented

    def __lt__(self, State other not None):
        return self.key() < other.key()

    def __le__(self, State other not None):
        return self.key() <= other.key()

    def __hash__(self):
        return hash(self.key())

    def __reduce__(self):
        return State, (self.key(),)


@cython.freelist(8)
cdef class FullScoreReturn:
    """What `BaseFullScore` finds for a word.

    Attributes:
        log_prob: its log10 probability.
        ngram_length: the order of the n-gram that matched.
        oov: whether the word is unknown.
    """

    cdef readonly float log_prob
    cdef readonly int ngram_length
    cdef readonly bint oov

    def __init__(self, log_prob, ngram_length, oov):
        self.log_prob, self.ngram_length, self.oov = log_prob, ngram_length, oov

    def __repr__(self):
        return f"FullScoreReturn({self.log_prob!r}, {self.ngram_length}, {self.oov})"


cdef void step_words(
    Kernel kernel, const Slice *words, StepRequest *requests, i64 size
) noexcept nogil:
    """Look up each word, and run its request."""
    cdef u32[LOOKUPS] ids
    cdef i64 first = 0
    cdef int i, count
    while first < size:
        count = <int>min(size - first, LOOKUPS)
        # Each word has its own buffer, so a limit of NULL prevents any read past its end.
        kernel.look_up(words + first, count, NULL, ids)
        for i in range(count):
            requests[first + i].word = ids[i]
        kernel.step_batch(requests + first, count)
        first += count


cdef class Stepper:
    """The compiled base class of `compat.kenlm.Model`, which scores with a model's kernel."""

    cdef Kernel kernel

    def __init__(self, Kernel kernel not None):
        self.kernel = kernel

    cdef u32 word_id(self, word) except? 0:
        return self.require_kernel().id_of(word)

    cdef inline Kernel require_kernel(self):
        """Return the model's kernel. Raise ValueError if no model has been loaded."""
        if self.kernel is None:
            raise ValueError("no model has been loaded")
        return self.kernel

    cdef inline Step step(self, State before, u32 word, State after) except *:
        """Score a word id in the state `before`, and overwrite `after` with the next state."""
        cdef u64[256] new
        cdef int state_size = min(before.size, self.require_kernel().order - 1)
        cdef Step step = self.kernel.step(before.entries(), state_size, word, new)
        self.kernel.raise_if_damaged()
        after.set(new, step.next_size)
        return step

    def BeginSentenceWrite(self, State state not None):
        """Set a state to the start of a sentence, just after `<s>`.

        Args:
            state: the state to overwrite.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> state, after = kenlm.State(), kenlm.State()
            >>> model.BeginSentenceWrite(state)
            >>> 10 ** model.BaseScore(state, "the", after)
            1.0
        """
        self.NullContextWrite(state)
        self.step(state, BOS, state)

    def NullContextWrite(self, State state not None):
        """Set a state to no context at all, so that the next word is scored as a unigram.

        Args:
            state: the state to overwrite.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> state, after = kenlm.State(), kenlm.State()
            >>> model.NullContextWrite(state)
            >>> round(10 ** model.BaseScore(state, "the", after), 3)
            0.25
        """
        state.size = 0

    def BaseScore(self, State in_state not None, word, State out_state not None):
        """Score one word, and advance the state.

        Args:
            in_state: the state before the word.
            word: a str or UTF-8 bytes.
            out_state: is overwritten with the state after the word. It may be `in_state`.

        Returns:
            log10 P(word | in_state).

        Raises:
            TypeError: the word is neither str nor bytes.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> state = kenlm.State()
            >>> [round(10 ** model.BaseScore(state, word, state), 3) for word in ("the", "cat")]
            [0.25, 0.5]
        """
        return self.step(in_state, self.word_id(word), out_state).log10

    def BaseFullScore(self, State in_state not None, word, State out_state not None):
        """As `BaseScore`, with the matched order and whether the word is unknown.

        Args:
            in_state, word, out_state: as for `BaseScore`.

        Returns:
            A `FullScoreReturn`.

        Raises:
            TypeError: the word is neither str nor bytes.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> found = model.BaseFullScore(kenlm.State(), "emu", kenlm.State())
            >>> found.ngram_length, found.oov
            (1, True)
        """
        cdef u32 found = self.word_id(word)
        cdef Step step = self.step(in_state, found, out_state)
        cdef FullScoreReturn result = FullScoreReturn.__new__(FullScoreReturn)
        result.log_prob, result.ngram_length, result.oov = step.log10, step.matched, found == UNK
        return result

    def advance(self, states, words):
        """Score many words, each after a state of its own, as a decoder does for its beam.

        KenLM's module has no such method. It is quicker than as many calls of `BaseScore`.

        Args:
            states: a sequence of `State`s, which stay as they are.
            words: a str or UTF-8 bytes for each.

        Returns:
            A list of the log10 probabilities, and a list of the states after the words.

        Raises:
            TypeError: a word is neither str nor bytes, or a state is no `State`.
            ValueError: there are not as many words as states.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> _, [state] = model.advance([kenlm.State()], ["the"])
            >>> scores, _ = model.advance([state, state], ["cat", "dog"])
            >>> [round(10 ** score, 3) for score in scores]
            [0.5, 0.5]
        """
        cdef Kernel kernel = self.require_kernel()
        cdef tuple in_states = tuple(states), word_tuple = tuple(words)
        if len(in_states) != len(word_tuple) or isinstance(words, (str, bytes)):
            raise ValueError("give a list with one word for each state")
        cdef Py_ssize_t size, i, count = len(word_tuple)
        cdef int order = kernel.order
        cdef State state
        cdef list scores = [], out_states = []
        # Each word has a request, a slice, and the entries of its states before and after.
        cdef StepRequest *requests = <StepRequest *>malloc(
            1 + count * (sizeof(StepRequest) + sizeof(Slice) + 16 * order)
        )
        if not requests:
            raise MemoryError()
        cdef Slice *slices = <Slice *>(requests + count)
        cdef u64 *entries = <u64 *>(slices + count)
        try:
            for i in range(count):
                slices[i].start = text_bytes(word_tuple[i], &size)
                slices[i].size = <u32>size
            for i in range(count):
                if not isinstance(in_states[i], State):
                    raise TypeError("each state must be a State")
                state = <State>in_states[i]
                requests[i].state_size = min(state.size, order - 1)
                # The entries are copied, since another thread may overwrite the state meanwhile.
                memcpy(entries, state.entries(), 8 * requests[i].state_size)
                requests[i].state, requests[i].next_state = entries, entries + order
                entries += 2 * order
            if count < MANY_WORDS:
                step_words(kernel, slices, requests, count)
            else:
                with nogil:
                    step_words(kernel, slices, requests, count)
            for i in range(count):
                state = State.__new__(State)
                state.set(requests[i].next_state, requests[i].step.next_size)
                scores.append(requests[i].step.log10)
                out_states.append(state)
        finally:
            free(requests)
        kernel.raise_if_damaged()
        return scores, out_states

    def __contains__(self, word):
        return self.word_id(word) != UNK

    def score(self, sentence, bint bos=True, bint eos=True):
        """Score a sentence.

        Args:
            sentence: words with white space between them, as a str or UTF-8 bytes.
            bos: whether it starts with `<s>`.
            eos: whether `</s>` is scored after it.

        Returns:
            Its log10 probability.

        Raises:
            TypeError: the sentence is neither str nor bytes.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> round(10 ** model.score("the cat sat"), 3)
            0.5
        """
        cdef i64 tokens
        return self.score_sentence(sentence, bos, eos, None, &tokens)

    def perplexity(self, sentence):
        """10 ^ (-score(sentence) / (N + 1)), for a sentence of N words and its end.

        Args:
            sentence: words with white space between them.

        Returns:
            The perplexity.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> round(model.perplexity("the cat sat"), 3)
            1.189
        """
        cdef i64 tokens
        cdef double total = self.score_sentence(sentence, True, True, None, &tokens)
        return pow(10, -total / tokens)

    def full_scores(self, sentence, bint bos=True, bint eos=True):
        """Score a sentence a word at a time.

        Args:
            sentence, bos, eos: as for `score`.

        Returns:
            An iterator with a tuple for each word, and for `</s>` if `eos`: its log10 probability,
            the order of the n-gram that matched, and whether the word is unknown.

        Example:
            >>> from tallygram.compat import kenlm
            >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
            >>> model = kenlm.Model("pets.tg")
            >>> list(model.full_scores("the cat", eos=False))
            [(0.0, 2, False), (-0.301..., 2, False)]
        """
        cdef list rows = []
        cdef i64 tokens
        self.score_sentence(sentence, bos, eos, rows, &tokens)
        return iter(rows)

    cdef object score_sentence(self, sentence, bint bos, bint eos, list rows, i64 *tokens):
        """Return the sentence's total log10 probability, and store its number of `tokens`.

        Unless `rows` is None, the `full_scores` tuple of each word is appended to it.
        """
        cdef Kernel kernel = self.require_kernel()
        cdef Py_ssize_t size
        cdef const u8 *data = text_bytes(sentence, &size)
        cdef i64 at, count, capacity = size // 2 + 3
        cdef u32 *words = <u32 *>malloc(10 * capacity)
        if not words:
            raise MemoryError()
        cdef float *log10 = <float *>(words + capacity)
        cdef u8 *is_start = <u8 *>(log10 + capacity)
        cdef float total = 0
        words[0] = BOS
        count = bos + kernel.read_words(data, size, words + bos)
        words[count] = EOS
        count += eos
        memset(is_start, 0, count)
        tokens[0] = count - bos
        if count < MANY_WORDS:
            kernel.score_all(words, is_start, count, log10, is_start + capacity)
        else:
            with nogil:
                kernel.score_all(words, is_start, count, log10, is_start + capacity)
        try:
            for at in range(bos, count):
                total += log10[at]
                if rows is not None:
                    rows.append((log10[at], is_start[capacity + at], words[at] == UNK))
        finally:
            free(words)
        kernel.raise_if_damaged()
        return total
