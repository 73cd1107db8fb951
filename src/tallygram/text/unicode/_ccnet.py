"""Applies CCNet's text normalisation quickly, to one text in UTF-8 or to a block's documents.

_ccnet_rules.py defines the normalisation. The kernel gives the same result from a table of what
those rules do to each character, which is filled in as characters are met.
"""

import threading
from collections.abc import Sequence
from functools import cache

import numpy as np

from tallygram.basics._arrays import I64
from tallygram.text.unicode._ccnet_fast import Normalizer
from tallygram.text.unicode._ccnet_rules import VARIANTS, describe_character

_describe_character = cache(describe_character)


class _Normalizers(threading.local):
    """A kernel for each variant. Each thread has its own, since a kernel's table changes."""

    def __init__(self) -> None:
        self.by_name = {
            name: Normalizer(variant, _describe_character) for name, variant in VARIANTS.items()
        }


_normalizers = _Normalizers()


def normalize_utf8(name: str, data: bytes, by_line: bool = False) -> bytes:
    """Normalize UTF-8 text by the variant with this name, "ccnet" or "ccnet-digits".

    A line feed is removed like any other control character, unless `by_line` asks for each line to
    be normalized on its own. The GIL is released for a long text.

    Raises:
        UnicodeDecodeError: the data is not UTF-8.
    """
    return _normalizers.by_name[name].normalize(data, by_line)


def normalize_documents(
    name: str, data: bytes, starts: I64, stops: I64, by_line: Sequence[bool]
) -> tuple[bytes, I64]:
    """Normalize each `data[start:stop]` as `normalize_utf8` does, without the GIL.

    Return the results joined together, and the offsets that cut them apart.
    """
    offsets = np.zeros(len(starts) + 1, np.int64)
    starts, stops = (np.ascontiguousarray(each, np.int64) for each in (starts, stops))
    joined = _normalizers.by_name[name].normalize_documents(
        data, starts, stops, np.array(by_line, np.uint8), offsets
    )
    return joined, offsets
