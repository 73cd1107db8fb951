"""Sentences that come as lists of tokens, written out for the whitespace tokenizer."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count, islice

import numpy as np

from tallygram.errors import InputError
from tallygram.reading._blocks import Block, utf8
from tallygram.text._spans import VISIBLE_SPACE

_SENTENCES_AT_ONCE = 1 << 15
_MADE_VISIBLE = str.maketrans(dict.fromkeys(" \t\r\n\0", VISIBLE_SPACE))


def token_blocks(sentences: Iterable[Iterable[str]]) -> Iterator[Block]:
    """A line and a document for each sentence, with ids that count from 0."""
    sentences = iter(sentences)
    for first in count(0, _SENTENCES_AT_ONCE):
        batch = [
            s if type(s) is list else _listed(s) for s in islice(sentences, _SENTENCES_AT_ONCE)
        ]
        if not batch:
            return
        data = _lines(batch)
        # More bytes that might be separators than were put in: some token may hold one.
        low = np.count_nonzero(np.frombuffer(data, np.uint8) <= 32)
        if low > sum(map(len, batch)) + batch.count([]):
            data = _lines(
                [[token.translate(_MADE_VISIBLE) for token in tokens] for tokens in batch]
            )
        stops = np.flatnonzero(np.frombuffer(data, np.uint8) == 10)
        yield Block(
            data, np.append(0, stops[:-1] + 1), stops, partial(range, first, first + len(batch))
        )


def _listed(tokens: Iterable[str]) -> list[str]:
    if isinstance(tokens, str):
        raise InputError(
            f"the sentence {tokens[:40]!r} is a string, not a list of tokens; "
            "give a list of lists, or use Corpus.from_texts"
        )
    return list(tokens)


def _lines(sentences: Sequence[list[str]]) -> bytes:
    return utf8("\n".join(map(" ".join, sentences)) + "\n")
