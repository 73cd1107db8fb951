"""What the stand-ins for KenLM's programs share: their parser, and how they load a model."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from tallygram.errors import OptionError
from tallygram.lm._formats import ARPA, TG, ReadOptions, format_of_file
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._from_ngram_list import with_all_suffixes
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.lm.store._unknown_word import merge_unks
from tallygram.reading.io._decoding import Decoding

# A `.tg` file with more n-grams opens without being searched for missing suffixes.
_MOST_SEARCHED = 1 << 20
# Text as KenLM takes it: any bytes.
RAW = Decoding(option="", bad_bytes="keep")


class OneLineErrorParser(argparse.ArgumentParser):
    """A parser whose errors are one line, and which ignores the empty arguments of scripts."""

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message}; see {self.prog} --help")

    def options_in(self, arguments: Sequence[str]) -> argparse.Namespace:
        """The parsed arguments, where flags may stand anywhere."""
        options, others = self.parse_known_intermixed_args(list(filter(str.strip, arguments)))
        if others:
            flags = [word.partition("=")[0] for word in others if word.startswith("-")] or others
            name = self.prog.removeprefix("tallygram ")
            raise OptionError(
                f"{name}: {', '.join(flags)} is not supported; leave it out, or see --help"
            )
        return options


def as_kenlm_loads(path: str) -> ModelStore:
    """A model's n-grams, with the suffixes that KenLM adds to an ARPA file that lacks some."""
    form = format_of_file(path)
    model = form.read(path, ReadOptions(raw=True))
    store = merge_unks(model).store if form is TG else model.store
    small = sum(store.ngram_counts) <= _MOST_SEARCHED
    if isinstance(store, PackedTrie) and (form is ARPA or small):
        return with_all_suffixes(store)
    return store
