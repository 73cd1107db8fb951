"""Scores a word at a time from a state, as a decoder does."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, text_bytes, u8, u32, u64
from tallygram.lm.store._query_base cimport BOS, EOS, LOOKUPS, UNK, Kernel, Move, Slice, Step

cdef enum:
    FEW = 7


@cython.freelist(64)
@cython.no_gc
cdef class State:
    """The last words scored, as far back as they matter. Equal states give equal scores next."""

    # The entries of `Kernel.step`: in `few`, or if there are more than fit, in `many`.
    cdef int size
    cdef u64[FEW] few
    cdef bytes many

    def __init__(self, bytes entries = None):
        if entries:
            self.set(<const u64 *><const char *>entries, <int>min(len(entries) // 8, 255))

    cdef inline int set(self, const u64 *entries, int size) except -1:
        if size > FEW:
            self.many = PyBytes_FromStringAndSize(<const char *>entries, 8 * size)
        else:
            memcpy(self.few, entries, 8 * size)
        self.size = size
        return 0

    cdef inline const u64 *entries(self) noexcept:
        return <const u64 *>PyBytes_AS_STRING(self.many) if self.size > FEW else &self.few[0]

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


cdef class Stepper:
    """The compiled methods of `compat.kenlm.Model`, over a model's kernel."""

    cdef Kernel kernel

    def __init__(self, Kernel kernel not None):
        self.kernel = kernel

    cdef u32 word_id(self, word) except? 0:
        return self.ready().id_of(word)

    cdef inline Kernel ready(self):
        if self.kernel is None:
            raise ValueError("no model has been loaded")
        return self.kernel

    cdef inline Step step(self, State before, u32 word, State after) except *:
        cdef u64[256] new
        cdef int known = min(before.size, self.ready().order - 1)
        cdef Step step = self.kernel.step(before.entries(), known, word, new)
        self.kernel.check()
        after.set(new, step.kept)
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
        cdef Kernel kernel = self.ready()
        cdef tuple befores = tuple(states), given = tuple(words)
        if len(befores) != len(given) or isinstance(words, (str, bytes)):
            raise ValueError("give a list with one word for each state")
        cdef Slice[LOOKUPS] spelt
        cdef u32[LOOKUPS] ids
        cdef Move[LOOKUPS] moves
        cdef u64[LOOKUPS][256] entries
        cdef Py_ssize_t size, first = 0
        cdef int i, count
        cdef State state
        cdef list scores = [], afters = []
        while first < len(given):
            count = <int>min(len(given) - first, LOOKUPS)
            for i in range(count):
                spelt[i].start = text_bytes(given[first + i], &size)
                spelt[i].size = <u32>size
            # The words lie apart, so a limit of NULL keeps each from being read past its end.
            kernel.look_up(spelt, count, NULL, ids)
            for i in range(count):
                if not isinstance(befores[first + i], State):
                    raise TypeError("each state must be a State")
                state = <State>befores[first + i]
                moves[i].state, moves[i].known = state.entries(), min(state.size, kernel.order - 1)
                moves[i].word, moves[i].after = ids[i], entries[i]
            kernel.steps(moves, count)
            for i in range(count):
                state = State.__new__(State)
                state.set(entries[i], moves[i].step.kept)
                scores.append(moves[i].step.log10)
                afters.append(state)
            first += count
        kernel.check()
        return scores, afters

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
        return self.scored(sentence, bos, eos, None)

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
        self.scored(sentence, bos, eos, rows)
        return iter(rows)

    cdef object scored(self, sentence, bint bos, bint eos, list rows):
        """The sentence's total. Each word's tuple is added to `rows`, unless that is None."""
        cdef Kernel kernel = self.ready()
        cdef Py_ssize_t size
        cdef const u8 *data = text_bytes(sentence, &size)
        cdef i64 at, count, room = size // 2 + 3
        cdef u32 *words = <u32 *>malloc(10 * room)
        if not words:
            raise MemoryError()
        cdef float *log10 = <float *>(words + room)
        cdef u8 *opens = <u8 *>(log10 + room)
        cdef float total = 0
        words[0] = BOS
        count = bos + kernel.read_words(data, size, words + bos)
        words[count] = EOS
        count += eos
        memset(opens, 0, count)
        kernel.score_all(words, opens, count, log10, opens + room)
        try:
            for at in range(bos, count):
                total += log10[at]
                if rows is not None:
                    rows.append((log10[at], opens[room + at], words[at] == UNK))
        finally:
            free(words)
        kernel.check()
        return total
