"""Checks and reads the files that the `tallygram lm` commands are given."""

import sys
from collections.abc import Iterable, Mapping
from itertools import takewhile

import tallygram as tg
from tallygram.errors import warn


def read_vocab_option(path: str | None, tokenizer: "tg.Tokenizer") -> list[str] | None:
    """Return the words of the `--vocab` file, if there is one."""
    return None if path is None else tg.lm.read_vocab(path, tokenizer=tokenizer)


def warn_of_stray_inputs(documents: "tg.Documents", remedies: Mapping[str, str]) -> None:
    """Warn of an input that seems to be meant for the flag before it, but joins the corpus.

    `remedies` says what to do for each such flag. A flag is either a switch, or takes one file
    and was given more, as by a shell's wildcard.
    """

    inputs, arguments = documents._files.paths, sys.argv[1:]
    for place, flag in enumerate(arguments):
        following = _until_next_flag(arguments[place + 1 :]) if flag in remedies else []
        stray = [name for name in following if name in inputs]
        if 0 < len(stray) < len(inputs):
            warn(f"{', '.join(stray)}: this is read as part of the corpus; {remedies[flag]}")


def _until_next_flag(arguments: Iterable[str]) -> list[str]:
    """Return the arguments before the first flag. A lone `-` is not a flag."""
    return list(takewhile(lambda argument: argument == "-" or argument[:1] != "-", arguments))
