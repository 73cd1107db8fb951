"""A user's regular expression, kept within time and memory; and tokens as its matches."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32
from tallygram.errors import OptionError
from tallygram.reading.core._blocks import Block
from tallygram.text.tokenizer._spans import character_starts

# The regex package writes `x{n}` out n times, at some 300 bytes each.
_MOST_REPEATS = 1_000_000
_ITEM = r"(?s)\\.|\[\^?\]?(?:\\.|[^\]\[]|\[:\w+:\])*+\]|\{(\d{1,12})(?:,\d*)?\}|."
# A pattern is stuck if it advances by fewer than _STRETCH characters before its CPU time is up.
# It is given _SECONDS, and _SECONDS_A_CHARACTER for each character that is left.
_STRETCH, _SECONDS, _SECONDS_A_CHARACTER = 1000, 2.0, 1e-5
# Patterns that only choose among runs of a class, such as `\w+|[^\w\s]`, cannot get stuck. They
# get no time limit, since reading the clock at each match doubles the time.
_RUNS = r"(?:(?:\\[dDsSwW]|\\[pP]\{\w+\}|\[(?:\\.|[^\]\[\\])++\])\+?(?:\||\Z))+"


@lru_cache(maxsize=32)
def compiled(pattern: str) -> Any:
    r"""The pattern in the syntax of the regex package, which has `\p{L}` and the like."""
    import regex

    if _written_out(pattern) - len(pattern) > _MOST_REPEATS:
        raise _refusal(pattern, f"asks for over {_MOST_REPEATS:,} repeats; use + or * instead")
    try:
        expression = regex.compile(pattern)
    except RecursionError:
        raise _refusal(pattern, "has brackets too deep; simplify it") from None
    # Clashing flags and the like raise errors of Python's own.
    except (regex.error, ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        raise _refusal(pattern, f"is not a regular expression: {error}") from error
    if expression.flags & regex.REVERSE:
        raise _refusal(pattern, "must match forwards; leave out (?r)")
    return expression


def _written_out(pattern: str) -> int:
    """About how many items the pattern has once its counted repeats are written out."""
    groups, last = [0], 0
    for item in re.finditer(_ITEM, pattern):
        if item[0] == "(":
            groups.append(last := 0)
        elif item[1]:
            groups[-1] += last * max(int(item[1]) - 1, 0)
        else:
            last = groups.pop() if item[0] == ")" and groups[1:] else 1
            groups[-1] += last
    return sum(groups)


def _refusal(pattern: str, fault: str) -> OptionError:
    return OptionError(f"the pattern {pattern[:200] + '…' * (len(pattern) > 200)!r} {fault}")


def spans_in(
    text: str, expression: Any, pattern: str, is_linear: bool = False
) -> Iterator[tuple[int, int]]:
    """The start and end of each match that is not empty.

    `expression` is compiled, and `pattern` is what the user wrote, for the error if it gets stuck.
    If the pattern `is_linear`, it is known to take linear time and gets no time limit.
    """
    at, safe = 0, is_linear or re.fullmatch(_RUNS, expression.pattern)
    while True:
        before, seconds = at, _SECONDS + _SECONDS_A_CHARACTER * (len(text) - at)
        try:
            timeout = None if safe else seconds
            for match in expression.finditer(text, at, concurrent=False, timeout=timeout):
                start, at = span = match.span()
                if start < at:
                    yield span
            return
        except (TimeoutError, MemoryError):
            if at - before < _STRETCH:
                raise _refusal(
                    pattern,
                    f"takes too long on the text from {text[at : at + 30]!r} on; "
                    "look for a repeat within a repeat, such as (a+)+",
                ) from None


def matches(pattern: str, block: Block, is_linear: bool = False) -> U32:
    """The byte bounds of the matches that are not empty."""
    expression, text = compiled(pattern), block.data.decode()
    byte_of = character_starts(block.data)
    starts, stops = np.searchsorted(byte_of, [block.starts, block.stops]).tolist()
    bounds = (
        start + end
        for start, stop in zip(starts, stops, strict=True)
        for end in chain.from_iterable(spans_in(text[start:stop], expression, pattern, is_linear))
    )
    return byte_of[np.fromiter(bounds, np.int64)].astype(np.uint32)
