"""Validates the arrays and metadata of a saved file, and reports a failure as damage to it."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from tallygram.basics._arrays import Array
from tallygram.basics._bytes import utf8_size
from tallygram.basics._threads import parallel_map
from tallygram.errors import InputError

# Fewer bytes than this are checked in less time than it takes to start threads.
_PARALLEL_CHECK_BYTES = 1 << 23
# Bad values in a file cause these exceptions. The checks here raise ValueError, as NumPy and the
# JSON parser do; the others come from an offset out of range, a huge number and endless nesting.
# TypeError, AttributeError and KeyError are left out: types and names are checked, so those mean a
# bug.
DAMAGE_ERRORS = (ValueError, IndexError, OverflowError, RecursionError)


class ArraySource:
    """The file that some arrays came from.

    Objects built from the arrays keep it, to verify checksums later and to name the file in errors.
    `unverified` has each array that is yet to be checked, with its CRC-32.
    """

    def __init__(self, name: str, unverified: Mapping[str, tuple[Array, int]] = {}) -> None:
        self.name, self._unverified = name, unverified

    def __reduce__(self) -> tuple[Any, ...]:
        self.verify()
        return ArraySource, (self.name,)

    def verify(self) -> None:
        """Compare every array with its checksum, unless that has been done."""
        listed = self._unverified
        is_large = sum(array.nbytes for array, _ in listed.values()) > _PARALLEL_CHECK_BYTES
        apply: Callable[..., Iterable[bool]] = parallel_map if is_large else map
        found = apply(lambda entry: zlib.crc32(entry[0].data) == entry[1], listed.values())
        for name, same in zip(listed, found, strict=True):
            self.require(same, f"the array {name!r} fails its checksum")
        self._unverified = {}

    def require(self, condition: object, reason: str) -> None:
        """Raise an InputError that says the file is damaged, unless `condition` is true."""
        if not condition:
            raise self.damaged(reason)

    def damaged(self, reason: str) -> InputError:
        """Return the InputError that says the file is damaged, and why."""
        return InputError(f"{self.name}: the file is damaged ({reason}); copy or build it again")


# This is the source of arrays that were built in this process, and not read from a file.
NO_FILE = ArraySource("the model")


class SavedArrays(dict[str, Array]):
    """A file's arrays by name. Asking for a missing one reports the file as damaged."""

    def __init__(self, arrays: Mapping[str, Array], origin: ArraySource) -> None:
        super().__init__(arrays)
        self.origin = origin

    def __missing__(self, name: str) -> Array:
        if self.origin is NO_FILE:
            raise KeyError(name)
        raise self.origin.damaged(f"the array {name!r} is missing")


def origin_of(arrays: Mapping[str, Array]) -> ArraySource:
    """Return the file that these arrays came from, or `NO_FILE` if they were built in memory."""
    return arrays.origin if isinstance(arrays, SavedArrays) else NO_FILE


def is_utf8(text: Array) -> bool:
    """Return whether an array's bytes are valid UTF-8."""
    return utf8_size(text.view("u1")) == text.nbytes


def check_types(arrays: Mapping[str, Array], **names: str) -> None:
    """Raise a ValueError if an array has the wrong dtype.

    Each keyword is a dtype, with patterns for the names of the arrays that must have it, as in
    `u4="keys *.counts"`.
    """
    for dtype, patterns in names.items():
        for name, array in arrays.items():
            if array.dtype != dtype and any(fnmatchcase(name, glob) for glob in patterns.split()):
                raise ValueError(f"the array {name!r} has the wrong type")


def check_shape(value: Any, shape: Any, name: str = "meta") -> None:
    """Raise a ValueError unless a value from JSON has this shape.

    A shape is a type; `[int]` for a list of any length; `(str, str)` for a list of just that
    length; or `{"size": int}` for an object, where the key `str` stands for every key. A missing
    key is no error here, as it is in `check_required`.
    """
    outer = shape
    if isinstance(shape, list | tuple):
        outer = list | tuple  # Settings that are copied to another process keep their tuples.
    elif type(shape) is dict:
        outer = dict
    if not isinstance(value, outer) or (isinstance(shape, tuple) and len(shape) != len(value)):
        raise ValueError(f"{name!r} has the wrong type")
    if isinstance(shape, dict):
        for key, item in value.items():
            check_shape(item, shape.get(key, shape.get(str, object)), key)
    elif isinstance(shape, list | tuple):
        for index, item in enumerate(value):
            check_shape(item, shape[index % len(shape)], name)


def check_required(value: Any, shape: dict[str, Any], name: str = "meta") -> None:
    """Raise a ValueError unless a value from JSON is an object with all these keys and shapes."""
    check_shape(value, shape, name)
    for key in shape:
        if key not in value:
            raise ValueError(f"{key!r} is missing")


def arrays_under(arrays: Mapping[str, Array], folder: object) -> SavedArrays:
    """Return the arrays whose names start with `folder/`, with that prefix removed."""
    start = f"{folder}/"
    found = {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
    return SavedArrays(found, origin_of(arrays))
