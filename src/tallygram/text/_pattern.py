"""Tokens as the matches of a user's regular expression."""

from functools import lru_cache
from typing import Any

import numpy as np

from tallygram._arrays import U32
from tallygram.errors import OptionError
from tallygram.reading._blocks import Block
from tallygram.text._spans import character_starts


@lru_cache(maxsize=32)
def compiled(pattern: str) -> Any:
    r"""The pattern in the syntax of the regex package, which has `\p{L}` and the like."""
    import regex

    try:
        expression = regex.compile(pattern)
    except regex.error as error:
        raise OptionError(
            f"the pattern {pattern!r} is not a regular expression: {error}"
        ) from error
    if expression.flags & regex.REVERSE:
        raise OptionError(f"the pattern {pattern!r} must match forwards; leave out (?r)")
    return expression


def matches(pattern: str, block: Block) -> U32:
    """The byte bounds of the matches that are not empty."""
    expression, text = compiled(pattern), block.data.decode()
    byte_of = character_starts(block.data)
    starts, stops = np.searchsorted(byte_of, [block.starts, block.stops]).tolist()
    bounds = [
        start + end
        for start, stop in zip(starts, stops, strict=True)
        for match in expression.finditer(text[start:stop])
        if match.end() > match.start()
        for end in match.span()
    ]
    return byte_of[np.array(bounds, np.int64)].astype(np.uint32)
