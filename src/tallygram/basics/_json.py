"""Writes JSON that every parser accepts, and changes it without disturbing the rest."""

import binascii
import json
import math
import re
from typing import Any

# It allows control characters in strings, as many writers leave them there.
JSON_DECODER = json.JSONDecoder(strict=False)
_BETWEEN = re.compile(r"[\s,:]*")


def to_json(value: Any) -> str:
    """The value on one line. JSON has no infinity or NaN, so those become null."""
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=as_string)
    except ValueError:
        return json.dumps(_finite(value), ensure_ascii=False, default=as_string)


def as_string(value: Any) -> str:
    """Return the string that stands for a value that JSON has no type for. Bytes become Base64."""
    if isinstance(value, bytes):
        return binascii.b2a_base64(value, newline=False).decode()
    return str(value)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_member(text: str, key: str, value: Any) -> str:
    """The text of a JSON object with one member set. Every other character stays as it is.

    A key such as `a.b` is `b` within `a`, unless the object has a member with that very name.
    Raises ValueError if `a` is there, and is neither an object nor null.
    """
    outer, _, inner = key.partition(".")
    # Most lines have no such member, and need not be parsed to tell.
    spans = value_spans(text, key) if key in text or "\\" in text else []
    if outer and inner and not spans:
        key, spans = outer, value_spans(text, outer)
        old = text[slice(*spans[-1])] if spans else "null"
        if not old.startswith(("{", "null")):
            raise ValueError(f"{outer!r} is no object")
        new = with_member("{}" if old == "null" else old, inner, value)
    else:
        new = to_json(value)
    for start, stop in reversed(spans):
        text = text[:start] + new + text[stop:]
    if spans:
        return text
    members = text.rstrip()[:-1]
    return f"{members}{', ' * (members.strip() != '{')}{json.dumps(key)}: {new}}}"


def next_value(text: str, at: int) -> int:
    """The place after any spaces, commas and colons."""
    gap = _BETWEEN.match(text, at)
    return gap.end() if gap else at


def value_spans(text: str, key: str, at: int = 0) -> list[tuple[int, int]]:
    """Where the values under this key lie, in the first object from `at`. It may be there twice."""
    spans = []
    at = next_value(text, text.index("{", at) + 1)
    while text[at] != "}":
        name, at = JSON_DECODER.raw_decode(text, at)
        start = next_value(text, at)
        stop = JSON_DECODER.raw_decode(text, start)[1]
        if name == key:
            spans.append((start, stop))
        at = next_value(text, stop)
    return spans
