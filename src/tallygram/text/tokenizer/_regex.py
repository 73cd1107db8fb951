"""Compiles and runs a user's regular expression within limits on time and memory."""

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

# The regex package expands `x{n}` to n copies, of about 300 bytes each.
_MOST_REPEATS = 1_000_000
_ITEM = r"(?s)\\.|\[\^?\]?(?:\\.|[^\]\[]|\[:\w+:\])*+\]|\{(\d{1,12})(?:,\d*)?\}|."
# A pattern is stuck if it advances by fewer than _MIN_PROGRESS characters before its CPU time is
# up. It is given _SECONDS, plus _SECONDS_PER_CHARACTER for each character that is left.
_MIN_PROGRESS, _SECONDS, _SECONDS_PER_CHARACTER = 1000, 2.0, 1e-5
# Patterns that only choose among runs of a class, such as `\w+|[^\w\s]`, cannot get stuck. They
# get no time limit, since reading the clock at each match doubles the time.
_RUNS = r"(?:(?:\\[dDsSwW]|\\[pP]\{\w+\}|\[(?:\\.|[^\]\[\\])++\])\+?(?:\||\Z))+"


@lru_cache(maxsize=32)
def compile_pattern(pattern: str) -> Any:
    r"""Compile a pattern with the regex package, whose syntax includes `\p{L}` and the like.

    Raise OptionError if the pattern is invalid, matches backwards or would take too much memory.
    """
    import regex

    if _estimate_expanded_size(pattern) - len(pattern) > _MOST_REPEATS:
        raise _make_pattern_error(
            pattern, f"asks for over {_MOST_REPEATS:,} repeats; use + or * instead"
        )
    try:
        expression = regex.compile(pattern)
    except RecursionError:
        raise _make_pattern_error(pattern, "has brackets too deep; simplify it") from None
    # Clashing flags and the like raise errors of Python's own.
    except (regex.error, ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        raise _make_pattern_error(pattern, f"is not a regular expression: {error}") from error
    if expression.flags & regex.REVERSE:
        raise _make_pattern_error(pattern, "must match forwards; leave out (?r)")
    return expression


def _estimate_expanded_size(pattern: str) -> int:
    """Estimate how many items the pattern has once its counted repeats are expanded."""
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


def _make_pattern_error(pattern: str, fault: str) -> OptionError:
    """Return the error that quotes a pattern and says what is wrong with it."""
    return OptionError(f"the pattern {pattern[:200] + '…' * (len(pattern) > 200)!r} {fault}")


def spans_in(
    text: str, expression: Any, pattern: str, is_linear: bool = False
) -> Iterator[tuple[int, int]]:
    """Yield the start and end, in characters, of each non-empty match in the text.

    `expression` is compiled, and `pattern` is what the user wrote, for the error if it gets stuck.
    If the pattern `is_linear`, it is known to take linear time and gets no time limit.
    """
    at, safe = 0, is_linear or re.fullmatch(_RUNS, expression.pattern)
    while True:
        before, seconds = at, _SECONDS + _SECONDS_PER_CHARACTER * (len(text) - at)
        try:
            timeout = None if safe else seconds
            for match in expression.finditer(text, at, concurrent=False, timeout=timeout):
                start, at = span = match.span()
                if start < at:
                    yield span
            return
        except (TimeoutError, MemoryError):
            if at - before < _MIN_PROGRESS:
                raise _make_pattern_error(
                    pattern,
                    f"takes too long on the text from {text[at : at + 30]!r} on; "
                    "look for a repeat within a repeat, such as (a+)+",
                ) from None


def find_match_bounds(pattern: str, block: Block, is_linear: bool = False) -> U32:
    """Return the interleaved start and stop bytes of the pattern's non-empty matches in a block.

    If the pattern `is_linear`, it is known to take linear time and gets no time limit.
    """
    expression, text = compile_pattern(pattern), block.data.decode()
    byte_of = character_starts(block.data)
    starts, stops = np.searchsorted(byte_of, [block.starts, block.stops]).tolist()
    bounds = (
        start + end
        for start, stop in zip(starts, stops, strict=True)
        for end in chain.from_iterable(spans_in(text[start:stop], expression, pattern, is_linear))
    )
    return byte_of[np.fromiter(bounds, np.int64)].astype(np.uint32)
