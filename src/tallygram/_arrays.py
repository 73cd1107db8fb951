"""Names for the array types that pass between Python and the kernels."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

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


def run_sums(values: Array, offsets: Array, dtype: type[np.generic] = np.float64) -> Array:
    """The sum of each run `values[offsets[i]:offsets[i + 1]]`; an empty run sums to 0."""
    sums = np.zeros(len(offsets) - 1, dtype)
    filled = np.flatnonzero(offsets[1:] > offsets[:-1])
    if len(filled):
        sums[filled] = np.add.reduceat(values[: offsets[-1]], offsets[filled], dtype=dtype)
    return sums
