"""Reads the list of words that a model is to know."""

import os

from tallygram.reading.lists._vocabulary_lists import read_vocabulary
from tallygram.storage._atomic import FilePath
from tallygram.text.tokenizer._schemes import SCHEMES
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, make_tokenizer


def read_vocab(path: FilePath, *, tokenizer: AnyTokenizer = None) -> list[str]:
    r"""Read a word list or a pronunciation lexicon, as the flag `--vocab` does.

    Args:
        path: the file, or its URL.
        tokenizer: the model's tokenizer. An entry is split at the spaces that it splits at.

    Returns:
        The words, for the argument `vocab` of `train`, `prune`, `compare` and `frequencies`.

    Raises:
        InputError: the file cannot be read.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("words.txt").write_text("cat\nsat\n")
        >>> tg.lm.read_vocab("words.txt")
        ['cat', 'sat']
    """
    chosen = make_tokenizer(tokenizer)

    def split_entry(entry: str) -> list[str]:
        parts = entry.split()
        if parts == [entry] or SCHEMES[chosen.scheme].by_line:
            return [entry]
        tokens = chosen.words(entry)
        return [entry] if len(tokens) == 1 and tokens[0].split() != tokens[:1] else parts

    return [word for entry in read_vocabulary(os.fspath(path)) for word in split_entry(entry)]
