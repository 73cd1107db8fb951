"""Operations on whole arrays of word ids, several times faster than their NumPy equivalents."""

import numpy as np

from tallygram.basics._arrays import I64, U32, Mask, concatenate_arrays
from tallygram.basics._threads import map_over_ranges
from tallygram.corpus.vocabulary import _token_arrays_fast


def look_up_ids(table: U32, tokens: U32) -> U32:
    """Return `table[tokens]`, computed in parallel."""
    out = np.empty(len(tokens), np.uint32)
    map_over_ranges(
        lambda a, b: _token_arrays_fast.look_up(table, tokens[a:b], out[a:b]), len(tokens)
    )
    return out


def places_with(tokens: U32, wanted: Mask) -> I64:
    """Return the positions of the wanted tokens, `np.flatnonzero(wanted[tokens])`, in parallel."""

    def search_range(start: int, stop: int) -> I64:
        out = np.empty(stop - start, np.int64)
        size = _token_arrays_fast.places_with(tokens[start:stop], wanted.view(np.uint8), start, out)
        return out[:size].copy()

    return concatenate_arrays(map_over_ranges(search_range, len(tokens)))


def renumber_ids(
    tokens: U32, size: int, starts: I64 | None = None, stops: I64 | None = None
) -> tuple[U32, U32]:
    """Renumber word ids from 0, in order of first appearance.

    The ids must be below `size`. With `starts` and `stops`, only those ranges of tokens are taken.

    Returns:
        The tokens with their new ids, and the old id for each new one.
    """
    if starts is None or stops is None:
        starts, stops = np.zeros(1, np.int64), np.array([len(tokens)], np.int64)
    out = np.empty(int((stops - starts).sum()), np.uint32)
    new_ids, old_ids = np.full(size, 0xFFFFFFFF, np.uint32), np.empty(size, np.uint32)
    return out, old_ids[: _token_arrays_fast.renumber(tokens, starts, stops, new_ids, old_ids, out)]


def runs_of(offsets: I64, places: I64) -> I64:
    """Return the sentence or document that holds each ascending position, given their offsets."""
    runs = np.empty(len(places), np.int64)
    _token_arrays_fast.runs_of(offsets, np.ascontiguousarray(places), runs)
    return runs
