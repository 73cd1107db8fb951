"""Segments Chinese and Japanese into words with other libraries, which `SEGMENTERS` lists."""

import importlib.util
import threading
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tallygram.errors import OptionError
from tallygram.reading.core._blocks import Block
from tallygram.text.tokenizer._regex import compile_pattern
from tallygram.text.tokenizer._spans import KINDS, Spans

_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}ー々]+"
# A segmenter is given at most this many characters in one call.
_LONGEST = 2000


class Segmenter(NamedTuple):
    """An optional library that segments one language into words.

    Attributes:
        extra: the name of the package extra that installs it.
        modules: the modules that it needs.
        load: imports the library, and returns a function from a text to its words.
    """

    extra: str
    modules: tuple[str, ...]
    load: Callable[[], Callable[[str], Iterable[str]]]

    def is_installed(self) -> bool:
        """Return whether all the segmenter's modules are installed."""
        return all(map(importlib.util.find_spec, self.modules))

    @property
    def remedy(self) -> str:
        """The pip command that installs the segmenter."""
        return f"pip install 'tallygram[{self.extra}]'"


@cache
def _load_jieba() -> Any:
    return importlib.import_module("rjieba").cut


@cache
def _load_sudachi() -> Callable[[str], Iterable[str]]:
    """Return a thread-safe function that splits Japanese text into words with SudachiPy."""
    tokenizer, lock = importlib.import_module("sudachipy").Dictionary().create(), threading.Lock()

    def split_words(run: str) -> list[str]:
        with lock:
            return [each.surface() for each in tokenizer.tokenize(run)]

    return split_words


SEGMENTERS = {
    "zh": Segmenter("chinese", ("rjieba",), _load_jieba),
    "ja": Segmenter("japanese", ("sudachipy", "sudachidict_core"), _load_sudachi),
}


def segment_words(language: str, block: Block, spans: Spans) -> Spans:
    """Return the spans with each run of Chinese or Japanese tokens segmented into words."""
    try:
        cut = SEGMENTERS[language].load()
    except ImportError as error:
        remedy = SEGMENTERS[language].remedy
        raise OptionError(f"this text is split by a word segmenter; run {remedy}") from error
    assert spans.kinds is not None
    data, is_unspaced = (
        block.data,
        cache(lambda t: compile_pattern(_UNSPACED).fullmatch(t.decode())),
    )
    bounds: list[int] = []
    kinds: list[int] = []

    def add_words(start: int, stop: int) -> None:
        run = data[start:stop].decode()
        for at in range(0, len(run), _LONGEST):
            for word in filter(None, cut(run[at : at + _LONGEST])):
                bounds.extend((start, start := start + len(word.encode())))
                kinds.append(KINDS.index("word"))

    tokens = list(zip(*spans.bounds.reshape(-1, 2).T.tolist(), spans.kinds.tolist(), strict=True))
    sentences = [0]
    for first, last in pairwise(spans.sentences.tolist()):
        run_start = run_stop = 0
        for start, stop, kind in tokens[first:last]:
            if not (joins := is_unspaced(data[start:stop])) or start != run_stop:
                add_words(run_start, run_stop)
                run_start = start if joins else stop
            run_stop = stop
            if not joins:
                bounds += start, stop
                kinds.append(kind)
        add_words(run_start, run_stop)
        sentences.append(len(kinds))
    arrays = np.array(bounds, np.uint32), np.array(sentences, np.int64)
    return Spans(*arrays, spans.documents, np.array(kinds, np.uint8))
