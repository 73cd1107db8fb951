"""Reads n-best lists from JSON Lines, or from one JSON array or indented object."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any, NamedTuple, TypeAlias

from tallygram.basics._json import to_json
from tallygram.errors import InputError, argument
from tallygram.reading.core._input_file import InputFile, ReaderOptions
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import DETECT_ENCODING, text_lines
from tallygram.reading.records._json import json_values
from tallygram.reading.records._jsonl import BadRecords, json_object

# The keys under which an object may have its list of hypotheses.
_LIST_KEYS = ("hypotheses", "nbest", "hyps")

# A checker takes hypotheses and their place in the file. It returns them as dicts, or raises
# InputError.
Checker: TypeAlias = Callable[[Iterable[object], str], list[dict[str, Any]]]


@dataclass
class Utterance:
    """The hypotheses for one utterance.

    Attributes:
        record, key: the object that holds the list, and its key there. Both are empty if each
            hypothesis is a record of its own.
    """

    record: dict[str, Any]
    key: str
    hypotheses: list[dict[str, Any]]

    def records(self, top: int | None) -> list[dict[str, Any]]:
        """Return the objects to write for the first `top` hypotheses, in the form they came in."""
        best = self.hypotheses[:top]
        return [{**self.record, self.key: best}] if self.key else best


class _Entry(NamedTuple):
    """A line or item of the file. If it is one hypothesis, `name` is its utterance's id as JSON."""

    place: str
    name: str | None
    utterance: Utterance


def read_utterances(path: str, check: Checker, on_error: str) -> Iterator[Utterance]:
    """Yield each list of hypotheses in the file. A run of records with one `id` is a list too."""
    done: set[str] = set()
    for name, run in groupby(_read_entries(path, check, on_error), lambda entry: entry.name):
        if name is None:
            yield from (entry.utterance for entry in run)
            continue
        entries = list(run)
        if name in done:
            raise InputError(f"{entries[0].place}: id {name} came before; put its lines together")
        done.add(name)
        yield Utterance({}, "", [entry.utterance.hypotheses[0] for entry in entries])


def _read_entries(path: str, check: Checker, on_error: str) -> Iterator[_Entry]:
    """Yield an entry for each line or array item of the file. `on_error` may skip bad ones."""
    file = InputFile(display_name(path), iter(()), ReaderOptions(on_error=on_error))
    lines: Iterator[tuple[int, str]] = enumerate(text_lines(path, DETECT_ENCODING), 1)
    start, first = next((pair for pair in lines if pair[1].strip()), (1, ""))
    lines = chain([(start, first)], lines)
    records: Iterable[tuple[int, Any]]
    if _is_one_value(first.strip()):
        text = "\n" * (start - 1) + "\n".join(line for _, line in lines)
        unit, records = "item", enumerate(_read_items(file, text), 1)
    else:
        unit, records = "line", (pair for pair in lines if pair[1].strip())
    bad = BadRecords(file, unit)
    for number, record in records:
        try:
            value = json_object(record, file.name, number) if unit == "line" else record
            entry = _parse_entry(value, f"{file.name}, {unit} {number}", check)
        except InputError as error:
            bad.skip(error)
        else:
            bad.read += 1
            yield entry
    bad.report()


def _is_one_value(first_line: str) -> bool:
    """Return whether this first line starts an array or indented object, and not JSON Lines."""
    return first_line.startswith("[") or first_line == "{" or first_line.endswith("[")


def _read_items(file: InputFile, text: str) -> Iterator[Any]:
    """Yield the items of each JSON array. An array of hypotheses with no ids is yielded whole."""
    for value, _, _ in json_values(file, text):
        if isinstance(value, list) and not (value and all(map(_is_bare_hypothesis, value))):
            yield from value
        else:
            yield value


def _is_bare_hypothesis(item: Any) -> bool:
    """Return whether a JSON item is one hypothesis that has no utterance id."""
    if isinstance(item, dict):
        return not any(key in item for key in ("id", *_LIST_KEYS))
    return isinstance(item, str)


def _parse_entry(record: Any, place: str, check: Checker) -> _Entry:
    """Return a JSON record as an n-best list or as one hypothesis, or raise InputError."""
    if isinstance(record, list):
        record = {_LIST_KEYS[0]: record}
    if isinstance(record, dict):
        for key in _LIST_KEYS:
            if isinstance(record.get(key), list):
                return _Entry(place, None, Utterance(record, key, check(record[key], place)))
        if record.get("id") is not None:
            return _Entry(place, to_json(record["id"]), Utterance({}, "", check([record], place)))
    raise InputError(
        f"{place}: expected a list under {' or '.join(map(repr, _LIST_KEYS))}, or one hypothesis "
        f"with its utterance's 'id'; mend it, or use {argument('--on-error skip')}"
    )
