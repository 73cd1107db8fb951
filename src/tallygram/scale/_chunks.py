"""Reads the text once, into stored chunks that each have their own numbering of words."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U64
from tallygram.corpus._corpus import Corpus, corpus_from
from tallygram.corpus._encode import Encoded, encode_all
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable, WordTableBuilder
from tallygram.ngrams._trie import tally
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._source import Source
from tallygram.scale._array_store import Store, Stored
from tallygram.scale._workers import Workers
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import blocks_for

# The most that a token takes while it is read.
_READING_BYTES = 40
# The most tokens in a chunk, so that its counts fit in 32 bits.
_MOST_TOKENS = 1 << 31


class Chunk(NamedTuple):
    """A stretch of tokenized text, on disk.

    Attributes:
        words: its word types, a line each.
        frequencies: how often each occurs.
        tokens: the text, as places in `words`.
        offsets: cut the tokens into sentences, or into documents if n-grams may cross sentences.
    """

    words: Stored
    frequencies: Stored
    tokens: Stored
    offsets: Stored


def corpus_or_chunks(
    source: Source,
    tokenizer: Tokenizer,
    workers: Workers,
    bytes_a_token: int,
    by_document: bool = False,
) -> Corpus | list[Chunk]:
    """The whole corpus, if there is no cluster and it fits the budget; or else its chunks."""
    tokens_a_task = min(workers.room() // _READING_BYTES, _MOST_TOKENS)
    if workers.client is not None and isinstance(source, FileSet):
        task = partial(_spill_file, workers.store, tokenizer, tokens_a_task, by_document)
        if (files := source.each_file()) is not None:
            return list(chain.from_iterable(workers.run(partial(task, file) for file in files)))
    tokens_in_memory = min(
        workers.room() * workers.slots // max(bytes_a_token, _READING_BYTES), _MOST_TOKENS
    )
    chunks: list[Chunk] = []
    for corpus, last in corpora(source, tokenizer, tokens_in_memory, by_document):
        if last and not chunks and workers.client is None:
            return corpus
        chunks.append(_spill(corpus, workers.store, by_document))
        del corpus
    return chunks


def _spill_file(
    store: Store, tokenizer: Tokenizer, most: int, by_document: bool, file: FileSet
) -> list[Chunk]:
    found = corpora(file, tokenizer, most, by_document)
    return [_spill(corpus, store, by_document) for corpus, _ in found]


def corpora(
    source: Source, tokenizer: Tokenizer, most: int, by_document: bool
) -> Iterator[tuple[Corpus, bool]]:
    """Stretches of the text of about `most` tokens, each with whether it is the last."""
    blocks = encode_all(blocks_for(source, tokenizer), tokenizer)
    ahead = next(blocks, None)

    def next_stretch() -> Iterator[tuple[Block, Encoded]]:
        nonlocal ahead
        size = 0
        while ahead is not None:
            block, encoded = ahead
            yield ahead
            size += len(encoded.tokens) + 2 * len(encoded.sentences)
            ahead = next(blocks, None)
            if size >= most and not (by_document and block.unfinished):
                return

    while True:
        yield corpus_from(next_stretch(), tokenizer, source.name), ahead is None
        if ahead is None:
            return


def _spill(corpus: Corpus, store: Store, by_document: bool) -> Chunk:
    offsets = corpus.sentence_offsets
    return Chunk(
        store.put(corpus._types.word_list.text),
        store.put(tally(corpus.token_ids, corpus.n_types)),
        store.put(corpus.token_ids),
        store.put(offsets[corpus.document_offsets] if by_document else offsets),
    )


def chunk_words(chunk: Chunk) -> WordList:
    """A chunk's word types."""
    return WordList.from_lines(chunk.words.read().tobytes())


def all_words(chunks: Iterable[Chunk]) -> tuple[WordTable, U64]:
    """The word types of the whole text, in order of first appearance, and their frequencies."""
    builder, frequencies = WordTableBuilder(), np.zeros(0, np.uint64)
    for chunk in chunks:
        ids = builder.add(chunk_words(chunk))
        frequencies = np.pad(
            frequencies, (0, max(0, int(ids.max(initial=0)) + 1 - len(frequencies)))
        )
        frequencies[ids] += chunk.frequencies.read()
    types = builder.finish()
    return types, frequencies[: len(types)]
