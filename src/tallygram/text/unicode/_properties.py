"""The properties of every code point, from the table that training/unicode_table.py builds."""

from functools import cache
from pathlib import Path

import numpy as np

from tallygram.basics._arrays import Array

DATA = Path(__file__).parents[1] / "data"


@cache
def properties() -> Array:
    """Sixteen bits a code point, laid out as _properties.pxd says."""
    values, sizes = np.load(DATA / "unicode.npy")
    return np.repeat(values.astype(np.uint16), sizes)
