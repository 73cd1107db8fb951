"""The array types that pass between Python and the kernels, and runs within arrays."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tallygram.basics import _arrays_fast

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
U8: TypeAlias = NDArray[np.uint8]
U32: TypeAlias = NDArray[np.uint32]
U64: TypeAlias = NDArray[np.uint64]
I64: TypeAlias = NDArray[np.int64]
F32: TypeAlias = NDArray[np.float32]
F64: TypeAlias = NDArray[np.float64]


def offsets_of(sizes: ArrayLike) -> I64:
    """Where runs of these sizes start when laid end to end, and where the last one stops."""
    sizes = np.asarray(sizes, None if np.size(sizes) else np.int64)
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, dtype=np.int64, out=offsets[1:])
    return offsets


def run_sums(values: Array, offsets: Array) -> F64:
    """The sum of each run `values[offsets[i]:offsets[i + 1]]`; exact for whole numbers to 2**53."""
    sums = np.empty(len(offsets) - 1)
    _arrays_fast.sums(values.view(np.uint8) if values.dtype == bool else values, offsets, sums)
    return sums


def are_offsets(offsets: Array, total: int) -> bool:
    """Whether these cut `total` things into runs, as those from a damaged file may not."""
    ends = len(offsets) and offsets[0] == 0 and offsets[-1] == total
    return bool(ends and (offsets[1:] >= offsets[:-1]).all())


def narrowed(numbers: ArrayLike) -> Array:
    """Whole numbers from 0, in the smallest unsigned type that holds them."""
    numbers = np.asarray(numbers)
    return numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))), copy=False)


def end_to_end(arrays: Sequence[Array]) -> Array:
    """`np.concatenate`, with no copy of a lone array."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def joined_offsets(parts: Sequence[Array]) -> I64:
    """The offsets of the runs of several arrays, once those are laid end to end."""
    firsts = offsets_of([int(part[-1]) for part in parts])
    shifted = (
        part[1:].astype(np.int64) + first for part, first in zip(parts, firsts, strict=False)
    )
    return np.concatenate([firsts[:1], *shifted])


def places_by_value(values: Array) -> list[I64]:
    """For each distinct value, from the least up, the ascending places that have it."""
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1) if len(order) else []
