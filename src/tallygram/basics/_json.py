"""Writes JSON that every parser accepts, and sets one member of an object's text in place."""

import binascii
import json
import math
import re
from typing import Any

# This decoder allows control characters in strings, because many programs leave them there.
JSON_DECODER = json.JSONDecoder(strict=False)
_SEPARATORS = re.compile(r"[\s,:]*")


def to_json(value: Any) -> str:
    """Return the value as one line of JSON. Infinity and NaN, which JSON lacks, become null."""
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=as_string)
    except ValueError:
        return json.dumps(_replace_non_finite(value), ensure_ascii=False, default=as_string)


def as_string(value: Any) -> str:
    """Return the string that stands for a value that JSON has no type for. Bytes become Base64."""
    if isinstance(value, bytes):
        return binascii.b2a_base64(value, newline=False).decode()
    return str(value)


def _replace_non_finite(value: Any) -> Any:
    """Return a copy of a nested value in which every infinity and NaN is replaced by None."""
    if isinstance(value, dict):
        return {key: _replace_non_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_replace_non_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def set_json_member(text: str, key: str, value: Any) -> str:
    """Return the text of a JSON object with one member set, and every other character unchanged.

    A key such as `a.b` is `b` within `a`, unless the object has a member with exactly that name.
    Raises ValueError if `a` is present and is neither an object nor null.
    """
    outer, _, inner = key.partition(".")
    # Most lines have no such member, and need not be parsed to tell.
    spans = find_value_spans(text, key) if key in text or "\\" in text else []
    if outer and inner and not spans:
        key, spans = outer, find_value_spans(text, outer)
        old = text[slice(*spans[-1])] if spans else "null"
        if not old.startswith(("{", "null")):
            raise ValueError(f"{outer!r} is no object")
        new = set_json_member("{}" if old == "null" else old, inner, value)
    else:
        new = to_json(value)
    for start, stop in reversed(spans):
        text = text[:start] + new + text[stop:]
    if spans:
        return text
    members = text.rstrip()[:-1]
    return f"{members}{', ' * (members.strip() != '{')}{json.dumps(key)}: {new}}}"


def skip_json_separators(text: str, at: int) -> int:
    """Return the first index from `at` that holds no white space, comma or colon."""
    gap = _SEPARATORS.match(text, at)
    return gap.end() if gap else at


def find_value_spans(text: str, key: str, at: int = 0) -> list[tuple[int, int]]:
    """Return the (start, stop) of each value of `key` in the first JSON object at or after `at`.

    There may be several, because an object may repeat a key. Nested objects are not searched.
    """
    spans = []
    at = skip_json_separators(text, text.index("{", at) + 1)
    while text[at] != "}":
        name, at = JSON_DECODER.raw_decode(text, at)
        start = skip_json_separators(text, at)
        stop = JSON_DECODER.raw_decode(text, start)[1]
        if name == key:
            spans.append((start, stop))
        at = skip_json_separators(text, stop)
    return spans
