"""The three words that every model has, and the numbering of all the others."""

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.basics._threads import over_ranges
from tallygram.corpus.vocabulary._intern import shuffle_keys
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable, WordTableBuilder
from tallygram.ngrams import _count_fast

SYMBOLS = ("<unk>", "<s>", "</s>")
UNK, BOS, EOS = range(3)
# How Kaldi's recipes and CMU Sphinx spell the unknown word.
UPPER_UNK = "<UNK>"


def model_vocabulary(words: WordList) -> tuple[WordTable, U32]:
    """The symbols and then these words in order of their hashes; and the id that each word got.

    That order spreads the words that follow any context evenly over the ids, so that a query can
    guess where one lies. It also does not depend on the order of the text.
    """
    builder = WordTableBuilder(len(words.offsets) + len(SYMBOLS))
    builder.add(WordList.from_words(SYMBOLS))
    spans = words.spans()
    order = np.argsort(shuffle_keys(words.text, spans))
    ids = np.empty(len(order), np.uint32)
    ids[order] = builder.add(words, order)
    return builder.finish(), ids


def mark_sentences(tokens: U32, sentences: I64, ids: U32) -> tuple[U32, I64]:
    """`ids[tokens]` with `<s>` and `</s>` round each sentence, and the sentences' new offsets."""
    offsets = sentences - sentences[0] + 2 * np.arange(len(sentences))
    marked = np.empty(offsets[-1], np.uint32)

    def mark(start: int, stop: int) -> None:
        out = marked[offsets[start] : offsets[stop]]
        _count_fast.mark_sentences(tokens, sentences[start : stop + 1], ids, out)

    over_ranges(mark, len(sentences) - 1)
    return marked, offsets


def without_marks(tokens: U32, sentences: I64, ids: U32) -> tuple[U32, I64]:
    """The text less any `<s>` and `</s>` written out in it, and the sentences' new offsets."""
    is_mark = (ids == BOS) | (ids == EOS)
    if not is_mark.any():
        return tokens, sentences
    marks = np.flatnonzero(is_mark[tokens])
    return np.delete(tokens, marks), sentences - np.searchsorted(marks, sentences)
