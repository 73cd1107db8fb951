# The scoring of sentences between their markers, which blocks and short texts share.

from tallygram.basics._native cimport i64, u8, u32
from tallygram.lm.store._query_base cimport BOS, EOS, Kernel


cdef inline void score_marked(
    Kernel kernel, u32 *words, u8 *is_start, i64 size, bint bos, bint eos, float *log10,
    u8 *matched,
) noexcept nogil:
    """Score sentences that each have `<s>` and `</s>`, with `is_start` set at each `<s>`.

    Without `bos`, a sentence's first word gets no context. Without `eos`, each `</s>` is replaced
    by `<s>`. A word that is not scored gets 0 in `log10` and in `matched`.
    """
    cdef i64 i
    cdef u32 unscored = kernel.unscored
    cdef bint is_scored
    if not bos:
        for i in range(1, size):
            is_start[i] |= words[i - 1] == BOS
    kernel.score_all(words, is_start, size, log10, matched)
    if not eos:
        for i in range(size):
            words[i] = <u32>BOS if words[i] == EOS else words[i]
    for i in range(size):
        is_scored = (words[i] != BOS) & (words[i] != unscored)
        log10[i] = log10[i] if is_scored else <float>0
        matched[i] = matched[i] if is_scored else 0
