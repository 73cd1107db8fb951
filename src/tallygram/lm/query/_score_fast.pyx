"""Scores the sentences of a block from their word ids, and sums the scores by document."""

from libc.string cimport memset

from tallygram.basics._native cimport i64, u8, u32
from tallygram.lm.store._query_base cimport BOS, EOS, UNK, Kernel


def score_sentences(
    Kernel kernel not None, const u32[::1] ids, const i64[::1] sentences, const i64[::1] documents,
    bint bos, bint eos, u32[::1] words, u8[::1] is_start, float[::1] log10, u8[::1] matched,
    i64[::1] offsets,
):
    """Copy the ids to `words` with markers around each sentence, score them, and return how many.

    Markers in the text itself are dropped. `offsets` gets each document's offset in `words`.
    """
    cdef i64 document, sentence, token, size = 0
    cdef u32 word
    with nogil:
        memset(&is_start[0], 0, is_start.shape[0])
        offsets[0] = 0
        for document in range(documents.shape[0] - 1):
            for sentence in range(documents[document], documents[document + 1]):
                words[size], is_start[size] = BOS, True
                size += 1
                for token in range(sentences[sentence], sentences[sentence + 1]):
                    word = ids[token]
                    words[size] = word
                    size += (word != BOS) & (word != EOS)
                words[size] = EOS
                size += 1
            offsets[document + 1] = size
        score_marked(kernel, &words[0], &is_start[0], size, bos, eos, &log10[0], &matched[0])
    kernel.raise_if_damaged()
    return size


def sum_documents(
    const u32[::1] words, const float[::1] log10, const u8[::1] matched, const i64[::1] offsets,
    double[::1] totals, i64[:, ::1] counts,
):
    """Fill in each document's total log10 probability, and its column of `counts`.

    The rows are the numbers of tokens, unknown words, scored tokens and scored tokens other than
    `</s>`. Any further rows count the tokens that were matched by each order.
    """
    cdef i64 document, at, start, stop, k
    cdef u32 tokens, unknown, scored, scored_words, hits
    cdef double total
    with nogil:
        for document in range(totals.shape[0]):
            start, stop = offsets[document], offsets[document + 1]
            total, tokens, unknown, scored, scored_words = 0, 0, 0, 0, 0
            for at in range(start, stop):
                total += log10[at]
            for at in range(start, stop):
                tokens += words[at] != BOS
                unknown += words[at] == UNK
                scored += matched[at] != 0
                scored_words += (matched[at] != 0) & (words[at] != EOS)
            totals[document] = total
            counts[0, document], counts[1, document] = tokens, unknown
            counts[2, document], counts[3, document] = scored, scored_words
            for k in range(4, counts.shape[0]):
                hits = 0
                for at in range(start, stop):
                    hits += matched[at] == <u8>(k - 3)
                counts[k, document] = hits
