"""Writes a model as ARPA text, in lmplz's layout."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from tallygram.basics._threads import stream
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.lm.arpa._write_fast import format_lines
from tallygram.lm.smoothing._registry import SMOOTHERS
from tallygram.lm.store._model_data import UNK_SPELLING, ModelData
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import compressor, writing
from tallygram.storage._container import MODEL_KIND
from tallygram.text.tokenizer._serialize import tokenizer_settings
from tallygram.text.tokenizer._word_types import is_verbatim

# Starts a comment before `\data\` with the model's settings. Other tools skip it.
NOTE = b"# tallygram "

_LINES_AT_ONCE = 1 << 16


def settings_comment(model: ModelData) -> bytes:
    """The line with the model's settings; nothing if the file would be read rightly without it."""
    smoother = SMOOTHERS.get(model.smoothing or "")
    has_unusual_scores = smoother and (smoother.gives_zeros or not smoother.gives_probabilities)
    special = model.store.closed or has_unusual_scores
    if is_verbatim(model.tokenizer) and model.has_sentence_marks and not special:
        return b""
    settings = model.settings() | {"tokenizer": tokenizer_settings(model.tokenizer, whole=False)}
    return NOTE + json.dumps(settings).encode() + b"\n"


def write_arpa(
    model: ModelData, path: FilePath, comment: bytes, between: Callable[[], None]
) -> None:
    """Write the comment and the model to a file, compressed as its name says, or to `-`.

    `between` is called after each piece is written, so that the caller can release memory.
    """
    unknown_word = model.details.get(UNK_SPELLING)
    with writing(path, compress=False, kind=MODEL_KIND) as write:
        for piece in _formatted(model.packed_trie(), comment, unknown_word, compressor(path)):
            write(piece)
            between()


def _formatted(
    model: PackedTrie,
    comment: bytes,
    unknown_word: str | None,
    compress: Callable[[bytes], bytes] | None,
) -> Iterator[bytes | memoryview]:
    """Format, and compress if asked, on all cores. `unknown_word` is written for `<unk>`."""
    words = model.vocabulary
    if unknown_word and unknown_word not in words:
        others = words.word_list.lines().partition(b"\n")[2]
        words = WordTable(WordList.from_lines(WordList.from_words([unknown_word]).lines() + others))
    return stream(
        lambda piece: compress(bytes(piece())) if compress else piece(),
        _pieces(model, words, comment),
    )


def _pieces(
    model: PackedTrie, words: WordTable, comment: bytes
) -> Iterator[Callable[[], bytes | memoryview]]:
    """For each piece of the file in turn, a function that makes its bytes on any thread."""
    sizes = [order.size for order in model.packed]
    counts = "".join(f"ngram {k}={size}\n" for k, size in enumerate(sizes, 1))
    yield partial(bytes, comment + f"\\data\\\n{counts}".encode())
    for k, size in enumerate(sizes):
        yield f"\n\\{k + 1}-grams:\n".encode
        for start in range(0, size, _LINES_AT_ONCE):
            yield partial(_lines, model, words, k, start, min(size, start + _LINES_AT_ONCE))
    yield "\n\\end\\\n".encode


def _lines(model: PackedTrie, words: WordTable, k: int, start: int, stop: int) -> memoryview:
    room = (stop - start) * (32 + 8 * k) + 256
    while True:
        out = np.empty(room, np.uint8)
        size = format_lines(model.records, words.lexicon, k, start, stop, out)
        if size >= 0:
            return out[:size].data
        room *= 2
