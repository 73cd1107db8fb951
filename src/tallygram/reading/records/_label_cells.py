"""Finds the labels in one cell of a table."""

import json
import re

_STRING = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
_ITEM = rf"{_STRING}|-?\d++"
_ITEMS = rf"\s*+(?:(?:{_ITEM})\s*+,?\s*+)*+"
_LIST = re.compile(rf"\[{_ITEMS}\]|c?\({_ITEMS}\)|\{{{_ITEMS}\}}")


def split_labels(cell: str, separators: str) -> list[str]:
    """Return the items of a list as Python, NumPy, JSON or R prints it, such as `['a', 'b']`.

    Any other cell is split at each of the `separators`.
    """
    if _LIST.fullmatch(cell := cell.strip()):
        return [_unquote(item) for item in re.findall(_ITEM, cell)]
    if not separators:
        return [cell]
    # Spark and PostgreSQL print a list without quotes.
    if re.fullmatch(r"\[[^][]*\]|\{[^{}]*\}", cell):
        return cell[1:-1].split(",")
    return re.split(f"[{re.escape(separators)}]", cell)


def _unquote(item: str) -> str:
    """Return a list's item without its quotes and backslash escapes, if it is quoted."""
    if item[0] not in "'\"":
        return item
    try:
        return str(json.loads(f'"{item[1:-1]}"')).encode(errors="replace").decode()
    except ValueError:
        return re.sub(r"""\\(['"\\])""", r"\1", item[1:-1])
