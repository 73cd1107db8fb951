"""Opens a KenLM binary file as a `ModelStore` that is queried in place, by memory mapping."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tallygram.basics._arrays import U8, U32, are_offsets
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import InputError, redact_urls, warn
from tallygram.lm.kenlm_binary._layout import UNIGRAM, read_layout
from tallygram.lm.kenlm_binary._query import KenlmKernel, ProbingKernel, TrieKernel
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._from_ngram_list import NgramList, build_weighted_levels
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._symbols import SYMBOLS
from tallygram.storage._huge_pages import ask_for_huge_pages
from tallygram.storage._memory_map import mapped_file
from tallygram.storage._validation import ArraySource
from tallygram.text.tokenizer._tokenizer import Tokenizer

_REBUILD = "use the ARPA file that it was built from"


def read_kenlm_binary(path: str, all_read: bool) -> ModelData:
    """Open a KenLM binary as a model. `all_read` says whether all of it will be read soon.

    The file does not record a tokenizer, so text is split at white space, as lmplz splits it.
    """
    mapped = mapped_file(path, all_read)
    ask_for_huge_pages(mapped, all_read)
    file = np.frombuffer(mapped, np.uint8)
    return ModelData(KenlmStore(file, redact_urls(path)), Tokenizer("whitespace"), None, {})


class KenlmStore(ModelStore):
    """A KenLM binary with any of the six structures. `ModelStore` documents the members."""

    closed = False

    def __init__(self, file: U8, name: str) -> None:
        self._file, self._origin = file, ArraySource(name)
        self.layout = read_layout(file, self._origin)
        kind = TrieKernel if self.layout.structure.is_trie else ProbingKernel
        self.kernel: KenlmKernel = kind(file, self.layout, self._origin.damaged)
        self.order = self.kernel.order
        self.ngram_counts = (self.kernel.size, *self.layout.counts[1:])

    def __reduce__(self) -> tuple[object, ...]:
        return KenlmStore, (self._file, self._origin.name)

    @cached_property
    def file_ids(self) -> U32:
        """The id that each word has in the file, indexed by tallygram's word id."""
        ids = np.empty(self.kernel.size, np.uint32)
        self.kernel.file_ids(ids)
        return ids

    @cached_property
    def vocabulary(self) -> WordTable:
        """The words listed at the file's end. Raises InputError if they are absent or damaged."""
        if not self.layout.structure.has_words:
            raise InputError(
                f"{self._origin.name}: this KenLM binary was built with -v, so it can score words "
                f"but not list them; {_REBUILD}"
            )
        strings = self._file[self.layout.end :].tobytes()
        is_intact = b"\n" not in strings and strings.count(0) == self.layout.words
        self._origin.require(is_intact, "its list of words is garbled")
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
        """Return the n-grams as trie levels. Raise InputError for a probing file, which has none.

        KenLM's trie starts from an n-gram's last word and ours from its first, so the n-grams are
        listed as rows of word ids and built into a new trie.
        """
        if not isinstance(self.kernel, TrieKernel):
            raise InputError(
                f"{self._origin.name}: a KenLM probing binary has only hashes of its n-grams, so "
                f"it can score text but cannot be converted, mixed or pruned; {_REBUILD}"
            )
        sections = list(self._read_ngram_lists(self.kernel))
        for section in sections:
            is_valid = (section.log10 <= 0).all() and (section.backoffs < 100).all()
            self._origin.require(is_valid, "a value is no log10 probability or weight")
            section.backoffs += 0  # Adding 0 turns -0.0, which KenLM uses as a flag, into 0.

        def on_repeat(problem: str) -> None:
            """Warn of a duplicate n-gram, which is damage unless `<unk>` and `<UNK>` caused it."""
            has_both = self.layout.words < self.layout.counts[0]
            self._origin.require(has_both, "an n-gram is listed twice")
            warn(f"{self._origin.name}: {problem}; the first entry counts")

        return iter(build_weighted_levels(sections, self.vocabulary, on_repeat))

    def _read_ngram_lists(self, kernel: TrieKernel) -> Iterator[NgramList]:
        """Yield the n-grams of each order of a trie file, as rows of tallygram's word ids."""
        counts, words = self.layout.counts, self.layout.words
        unigrams = np.frombuffer(self._file, UNIGRAM, words + 1, self.layout.orders[0].offset)
        model_ids = np.zeros(words, np.uint32)
        model_ids[self.file_ids[::-1]] = np.arange(kernel.size)[::-1]
        values = (unigrams[name][self.file_ids] for name in ("log10", "backoff"))
        yield NgramList(np.arange(kernel.size, dtype=np.uint32)[:, None], *values)

        rows, children = model_ids[:, None], unigrams["child"]
        for k, count in enumerate(counts[1:], 1):
            self._origin.require(are_offsets(children, count), f"its {k + 1}-grams are garbled")
            suffixes = np.repeat(rows, np.diff(children).astype(np.int64), 0)
            first_words, children = np.empty(count, np.uint32), np.empty(count + 1, np.uint64)
            log10, backoffs = np.empty(count, np.float32), np.empty(count, np.float32)
            kernel.unpack(k, first_words, children, log10, backoffs)
            self._origin.require(
                first_words.max(initial=0) < words, f"its {k + 1}-grams are garbled"
            )
            rows = np.column_stack([model_ids[first_words], suffixes])
            yield NgramList(rows, log10, backoffs)
