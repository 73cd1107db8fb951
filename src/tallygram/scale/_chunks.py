"""Reads the text once, into stored chunks that each have their own numbering of words."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from tallygram._arrays import U64
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._encoding import Encoded, encode_all
from tallygram.corpus._vocabulary import Vocabulary, VocabularyBuilder, WordList
from tallygram.ngrams._trie import tally
from tallygram.reading._blocks import Block
from tallygram.reading._documents import Documents, Texts, blocks_of, source_name
from tallygram.scale._store import Store, Stored
from tallygram.scale._workers import Workers
from tallygram.text._tokenizer import Tokenizer

# The most that a token takes while it is read, in bytes; and its tokens, for 32-bit counts.
_READING, _MOST = 40, 1 << 31


class Chunk(NamedTuple):
    """`offsets` cut the `tokens` into the stretches that n-grams stay within."""

    words: Stored
    frequencies: Stored
    tokens: Stored
    offsets: Stored


def read(
    texts: Texts,
    tokenizer: Tokenizer,
    workers: Workers,
    token_bytes: int,
    by_document: bool = False,
) -> Corpus | list[Chunk]:
    """The whole corpus, if there is no cluster and the budget has `token_bytes` for each token."""
    most = min(workers.room() // _READING, _MOST)
    if workers.client is not None and isinstance(texts, Documents):
        task = partial(_spill_file, workers.store, tokenizer, most, by_document)
        if (files := texts._each_file()) is not None:
            return list(chain.from_iterable(workers.run(partial(task, file) for file in files)))
    whole = min(workers.room() * workers.slots // max(token_bytes, _READING), _MOST)
    chunks: list[Chunk] = []
    for corpus, last in corpora(texts, tokenizer, whole, by_document):
        if last and not chunks and workers.client is None:
            return corpus
        chunks.append(_spill(corpus, workers.store, by_document))
        del corpus
    return chunks


def _spill_file(
    store: Store, tokenizer: Tokenizer, most: int, by_document: bool, file: Documents
) -> list[Chunk]:
    found = corpora(file, tokenizer, most, by_document)
    return [_spill(corpus, store, by_document) for corpus, _ in found]


def corpora(
    texts: Texts, tokenizer: Tokenizer, most: int, by_document: bool
) -> Iterator[tuple[Corpus, bool]]:
    """Stretches of the text of about `most` tokens, each with whether it is the last."""
    blocks = encode_all(blocks_of(texts), tokenizer)
    ahead = next(blocks, None)

    def some() -> Iterator[tuple[Block, Encoded]]:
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
        yield Corpus._build(some(), tokenizer, source_name(texts)), ahead is None
        if ahead is None:
            return


def _spill(corpus: Corpus, store: Store, by_document: bool) -> Chunk:
    offsets = corpus.sentence_offsets
    return Chunk(
        store.put(corpus.vocabulary._words.text),
        store.put(tally(corpus.token_ids, corpus.n_types)),
        store.put(corpus.token_ids),
        store.put(offsets[corpus.document_offsets] if by_document else offsets),
    )


def words_of(chunk: Chunk) -> WordList:
    """A chunk's word types."""
    return WordList.from_lines(chunk.words.read().tobytes())


def all_words(chunks: Iterable[Chunk]) -> tuple[Vocabulary, U64]:
    """The word types of the whole text, in order of first appearance, and their frequencies."""
    builder, frequencies = VocabularyBuilder(), np.zeros(0, np.uint64)
    for chunk in chunks:
        ids = builder.add(words_of(chunk))
        frequencies = np.pad(
            frequencies, (0, max(0, int(ids.max(initial=0)) + 1 - len(frequencies)))
        )
        frequencies[ids] += chunk.frequencies.read()
    types = builder.finish()
    return types, frequencies[: len(types)]
