"""The properties of every code point, from the table that training/unicode_table.py builds."""

from functools import cache
from pathlib import Path

import numpy as np

from tallygram.basics._arrays import Array

DATA = Path(__file__).parents[1] / "data"


@cache
def properties() -> Array:
    """Return a table of 16 property bits for each code point, laid out as in _properties.pxd."""
    values, sizes = np.load(DATA / "unicode.npy")
    return np.repeat(values.astype(np.uint16), sizes)
