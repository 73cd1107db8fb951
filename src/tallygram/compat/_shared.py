"""The argument parser and the model loading that the stand-ins for KenLM's programs share."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from tallygram.errors import OptionError
from tallygram.lm._formats import ARPA, TG, ReadOptions, format_of_file
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._from_ngram_list import with_all_suffixes
from tallygram.lm.store._layout_store import LayoutStore
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.lm.store._unknown_word import merge_unks
from tallygram.reading.io._decoding import Decoding

# A `.tg` file with more n-grams opens without being searched for missing suffixes.
_MAX_NGRAMS_TO_SEARCH = 1 << 20
# KenLM accepts any bytes as text, so this decoding keeps invalid UTF-8.
RAW_DECODING = Decoding(option="", bad_bytes="keep")


class OneLineErrorParser(argparse.ArgumentParser):
    """A parser whose errors are one line, and which ignores the empty arguments of scripts."""

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message}; see {self.prog} --help")

    def parse_options(self, arguments: Sequence[str]) -> argparse.Namespace:
        """Parse flags and positional arguments in any order. Raise OptionError for unknown ones."""
        options, others = self.parse_known_intermixed_args(list(filter(str.strip, arguments)))
        if others:
            flags = [word.partition("=")[0] for word in others if word.startswith("-")] or others
            name = self.prog.removeprefix("tallygram ")
            raise OptionError(
                f"{name}: {', '.join(flags)} is not supported; leave it out, or see --help"
            )
        return options


def load_like_kenlm(path: str) -> ModelStore:
    """Load a model's n-grams as KenLM does, adding any suffixes that an ARPA file lacks."""
    file_format = format_of_file(path)
    model = file_format.read(path, ReadOptions(raw=True))
    model = merge_unks(model) if file_format is TG else model
    store = model.store
    is_small = sum(store.ngram_counts) <= _MAX_NGRAMS_TO_SEARCH
    if isinstance(store, PackedTrie | LayoutStore) and (file_format is ARPA or is_small):
        trie = model.packed_trie()
        if (completed := with_all_suffixes(trie)) is not trie:
            return completed
    return store
