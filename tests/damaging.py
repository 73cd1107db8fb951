"""Ways to damage a .tg file. Each takes its bytes and a `random.Random`, and returns others."""

import json
import math
import struct
import zlib

import numpy as np

from tallygram.storage._container import _ALIGNMENT, _DTYPES, _PREFIX, MAGIC, VERSION

ODD_VALUES = [
    *(None, True, 0, 1, -1, 2, 3, 33, 57, 255, 1999, 2**31, 2**32, 2**63, 10**400),
    *(0.5, 1e-300, 1e300, math.nan, math.inf, -math.inf),
    *("", "x", "_", "a b\n", "\ud800", "word+9 " * 5, "hmm", "lexicon", "regex", "characters"),
    *([], [[]], [0], [None], ["x"], ["x", "y"], [["x", "y"]], {}, {"x": 1}, {"alpha": 0}),
]
ONE_OF_EACH_TYPE = [None, True, 2, 0.5, "x", ["x"], {"x": 1}]


def taken_apart(data):
    """The header, less its list of arrays; and the arrays."""
    *_, offset, size = _PREFIX.unpack_from(data)
    header = json.loads(data[offset : offset + size])
    return header, {
        name: np.frombuffer(data, entry["dtype"], entry["length"], entry["offset"]).copy()
        for name, entry in header.pop("arrays").items()
    }


def put_together(header, arrays, change=lambda header: header):
    """A file whose checksums are all right, whatever it holds."""
    body, entries = bytearray(_PREFIX.size), {}
    for name, array in arrays.items():
        body += bytes(-len(body) % _ALIGNMENT)
        entries[name] = {
            "dtype": array.dtype.str,
            "offset": len(body),
            "length": len(array),
            "crc32": zlib.crc32(array.tobytes()),
        }
        body += array.tobytes()
    return with_header(body, json.dumps(change(header | {"arrays": entries})).encode())


def with_header(body, text):
    prefix = _PREFIX.pack(MAGIC, VERSION, zlib.crc32(text), len(body), len(text))
    return prefix + body[len(prefix) :] + text


def cut(data, draw):
    """The end is lost, or a stretch from the middle."""
    start = draw.randrange(len(data))
    return data[:start] + draw.choice([b"", data[start + draw.choice([1, 8, 64]) :]])


def flipped(data, draw):
    """Bytes change, and the checksums stay as they were."""
    data = bytearray(data)
    stop = draw.choice([len(data), *[_PREFIX.unpack_from(data)[3]] * 9])
    for _ in range(draw.choice([1, 3, 10, 100])):
        start = draw.randrange(_PREFIX.size * (stop < len(data)), stop)
        size = min(draw.choice([1, 1, 1, 8, 512]), stop - start)
        one_bit = bytes([data[start] ^ 1 << draw.randrange(8)]) + data[start + 1 : start + size]
        data[start : start + size] = draw.choice(
            [one_bit, bytes(size), b"\xff" * size, draw.randbytes(size)]
        )
    return bytes(data)


def other_contents(data, draw):
    """Arrays keep their types and lengths, but not their values."""
    header, arrays = taken_apart(data)
    filled = [array for array in arrays.values() if len(array)]
    for array in draw.choices(filled, k=draw.choice([1, 1, 2, 4])):
        for _ in range(draw.choice([1, 1, 3, 20])):
            start = draw.randrange(len(array))
            place = draw.choice([start, start, slice(start, start + 9), slice(None)])
            array[place] = _odd_number(array, draw)
    return put_together(header, arrays)


def other_arrays(data, draw):
    """An array, or all that are named alike, go missing or change in length or type."""
    header, arrays = taken_apart(data)
    chosen = draw.choice(list(arrays))
    family = [name for name in arrays if name.startswith(chosen[:4])]
    way, dtype = draw.randrange(8), draw.choice(sorted(_DTYPES))
    for name in draw.choice([[chosen], [chosen], family]):
        array = arrays.pop(name)
        if way < 7:
            arrays[name] = [
                *(array[:0], array[:1], array[:-1], np.tile(array, 2), array[::-1]),
                np.nan_to_num(array).astype(dtype),
                draw.choice([array, *arrays.values()]),
            ][way]
    return put_together(header, arrays)


def other_header(data, draw):
    """A value in the header goes missing or changes: mostly one of `meta`."""
    header, arrays = taken_apart(data)
    if draw.random() < 0.2:
        return put_together(header, arrays, lambda whole: _changed(whole, draw))
    for _ in range(draw.choice([1, 1, 2])):
        header["meta"] = _changed(header["meta"], draw, 0)
    return put_together(header, arrays)


def with_each_other_type(value):
    """Copies of a JSON value in which one part is missing or of another type, for every part.

    Of a list's items, only the first is changed.
    """
    yield from (other for other in ONE_OF_EACH_TYPE if type(other) is not type(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield {name: each for name, each in value.items() if name != key}
            yield from (value | {key: other} for other in with_each_other_type(item))
    elif isinstance(value, list) and value:
        yield from ([other, *value[1:]] for other in with_each_other_type(value[0]))


WAYS = [cut, *[flipped, other_contents, other_contents, other_arrays, other_header] * 3]


def _odd_number(array, draw):
    if array.dtype.kind == "f":
        anything = struct.unpack("f", draw.randbytes(4))[0]
        return draw.choice([0, 1, -1, 99, 3e38, -3e38, math.nan, math.inf, -math.inf, anything])
    limits, own = np.iinfo(array.dtype), int(draw.choice(array))
    near = [0, 1, -1, 10, 32, len(array), own, own + 1, own - 1, int(array.max()) + 1]
    far = [limits.min, limits.max, limits.max // 2 + 1, draw.randint(limits.min, limits.max)]
    return min(max(draw.choice(near + far), limits.min), limits.max)


def _changed(value, draw, chance_of_whole=0.25):
    if not (value and isinstance(value, list | dict)) or draw.random() < chance_of_whole:
        alike = []
        if isinstance(value, int):
            alike = [value + 1, value - 1, 2 * value]
        elif isinstance(value, list):
            alike = [value[:-1], value[::-1], value * 2, value * 300]
        elif isinstance(value, str):
            alike = [value[:-1], value * 2]
        return draw.choice(draw.choice([alike or ODD_VALUES, ODD_VALUES]))
    value = value.copy()
    key = draw.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if draw.random() < 0.1:
        del value[key]
    else:
        value[key] = _changed(value[key], draw)
    return value
