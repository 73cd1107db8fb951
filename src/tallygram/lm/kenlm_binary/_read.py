"""A KenLM binary file as a `ModelStore`, queried where it lies."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tallygram.basics._arrays import U8, U32, are_offsets
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import InputError, redacted, warn
from tallygram.lm.kenlm_binary._layout import UNIGRAM, layout_of
from tallygram.lm.kenlm_binary._query import KenlmKernel, ProbingKernel, TrieKernel
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._from_ngram_list import Listed, trie_weights
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._symbols import SYMBOLS
from tallygram.storage._memory_map import mapped_file
from tallygram.storage._validation import ArraySource
from tallygram.text.tokenizer._tokenizer import Tokenizer

_REBUILD = "use the ARPA file that it was built from"


def read_kenlm_binary(path: str, all_read: bool) -> ModelData:
    """Map the file. It does not say how text was split, so that is taken to be as for lmplz."""
    file = np.frombuffer(mapped_file(path, all_read), np.uint8)
    return ModelData(KenlmStore(file, redacted(path)), Tokenizer("whitespace"), None, {})


class KenlmStore(ModelStore):
    """Any of KenLM's six structures. `ModelStore` says what each member is."""

    closed = False

    def __init__(self, file: U8, name: str) -> None:
        self._file, self._origin = file, ArraySource(name)
        self.layout = layout_of(file, self._origin)
        kind = TrieKernel if self.layout.structure.is_trie else ProbingKernel
        self.kernel: KenlmKernel = kind(file, self.layout, self._origin.damaged)
        self.order = self.kernel.order
        self.ngram_counts = (self.kernel.size, *self.layout.counts[1:])

    def __reduce__(self) -> tuple[object, ...]:
        return KenlmStore, (self._file, self._origin.name)

    @cached_property
    def file_ids(self) -> U32:
        """The file's id for each of ours."""
        ids = np.empty(self.kernel.size, np.uint32)
        self.kernel.file_ids(ids)
        return ids

    @cached_property
    def vocabulary(self) -> WordTable:
        if not self.layout.structure.has_words:
            raise InputError(
                f"{self._origin.name}: this KenLM binary was built with -v, so it can score words "
                f"but not list them; {_REBUILD}"
            )
        strings = self._file[self.layout.end :].tobytes()
        whole = b"\n" not in strings and strings.count(0) == self.layout.words
        self._origin.require(whole, "its list of words is garbled")
        others = WordList.from_lines(strings.replace(b"\0", b"\n")).lines(
            self.file_ids[len(SYMBOLS) :]
        )
        words = WordList.from_lines(WordList.from_words(SYMBOLS).lines() + others)
        found = self.ids(words)[len(SYMBOLS) :]
        self._origin.require(
            np.array_equal(found, np.arange(len(SYMBOLS), self.kernel.size)),
            "its words do not fit their hashes",
        )
        return WordTable(words)

    def facts(self) -> dict[str, Any]:
        return {"layout": self.layout.structure.name}

    def levels(self) -> Iterator[WeightedLevel]:
        """KenLM's trie runs from an n-gram's last word back, so ours is built from its rows."""
        if not isinstance(self.kernel, TrieKernel):
            raise InputError(
                f"{self._origin.name}: a KenLM probing binary has only hashes of its n-grams, so "
                f"it can score text but cannot be converted, mixed or pruned; {_REBUILD}"
            )
        sections = list(self._sections(self.kernel))
        for section in sections:
            sound = (section.log10 <= 0).all() and (section.backoffs < 100).all()
            self._origin.require(sound, "a value is no log10 probability or weight")
            section.backoffs += 0  # It makes -0.0 a plain 0.

        def on_repeat(problem: str) -> None:
            """Only an n-gram that was spelt with both `<unk>` and `<UNK>` may be there twice."""
            has_both = self.layout.words < self.layout.counts[0]
            self._origin.require(has_both, "an n-gram is listed twice")
            warn(f"{self._origin.name}: {problem}; the first entry counts")

        return iter(trie_weights(sections, self.vocabulary, on_repeat))

    def _sections(self, kernel: TrieKernel) -> Iterator[Listed]:
        counts, words = self.layout.counts, self.layout.words
        unigrams = np.frombuffer(self._file, UNIGRAM, words + 1, self.layout.orders[0].offset)
        ours = np.zeros(words, np.uint32)
        ours[self.file_ids[::-1]] = np.arange(kernel.size)[::-1]
        values = (unigrams[name][self.file_ids] for name in ("log10", "backoff"))
        yield Listed(np.arange(kernel.size, dtype=np.uint32)[:, None], *values)

        rows, children = ours[:, None], unigrams["child"]
        for k, count in enumerate(counts[1:], 1):
            self._origin.require(are_offsets(children, count), f"its {k + 1}-grams are garbled")
            suffixes = np.repeat(rows, np.diff(children).astype(np.int64), 0)
            firsts, children = np.empty(count, np.uint32), np.empty(count + 1, np.uint64)
            log10, backoffs = np.empty(count, np.float32), np.empty(count, np.float32)
            kernel.unpack(k, firsts, children, log10, backoffs)
            self._origin.require(firsts.max(initial=0) < words, f"its {k + 1}-grams are garbled")
            rows = np.column_stack([ours[firsts], suffixes])
            yield Listed(rows, log10, backoffs)
