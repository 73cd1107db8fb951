"""Selects documents by conditions on their fields, as in `--where 'year>=1950'`."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import Mask
from tallygram.errors import InputError, OptionError, argument, warn
from tallygram.reading.core._blocks import Block, Document, pack_blocks
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.core._source import Source
from tallygram.reading.fields._values import (
    FieldColumn,
    as_date,
    as_number,
    make_unknown_field_error,
    value_of,
    value_text,
)

_CONDITION = re.compile(r"([^<>=!]+)(<=|>=|!==?|==?|<|>)(?![<>=])(.*)", re.DOTALL)
_SLASHED_DATE = re.compile(r"\d\d?[/-]\d\d?[/-]\d{4}")
_TESTS = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.eq,
    "!==": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Condition(NamedTuple):
    """A test of one field.

    If the field has a list, one of its values must pass; but for `!=`, none may be equal.
    `==` and `!==` compare the exact text, as grouping does.
    """

    field: str
    sign: str
    wanted: str

    @classmethod
    def of(cls, text: str) -> "Condition":
        """Parse a condition such as `year>=1950`."""
        found = _CONDITION.fullmatch(text)
        if (
            not found
            or not found[1].strip()
            or re.search(r"(?i)\s(and|or|&&?)\s+\w+\s*[<>=!]", found[3])
        ):
            more = argument("Repeat the option", "Give a list")
            example = argument("--where 'year>=1950'", 'where="year>=1950"')
            raise OptionError(
                f"{text!r} is no condition; give one field, one of = != < <= > >=, and a value, "
                f"in quotes: {example}. {more} for more"
            )
        wanted = value_text(found[3])
        quoted = len(wanted) > 1 and wanted[0] == wanted[-1] and wanted[0] in "'\""
        wanted = wanted[1:-1] if quoted else wanted
        if _SLASHED_DATE.fullmatch(wanted) and found[2][0] in "<>":
            raise OptionError(f"{wanted} may have its day or month first; write it as 1950-12-25")
        return cls(found[1].strip(), found[2], wanted)

    def holds(self, value: object) -> bool | None:
        """Return whether a value passes, or None if it cannot be compared with `wanted`."""
        values = value if isinstance(value, list | tuple) else [value]
        results = [self._compare(value_text(each)) for each in values or [None]]
        if None in results and not any(results):
            return None
        return any(results) != (self.sign[0] == "!")

    def holds_for_each(self, values: Iterable[object]) -> list[bool | None]:
        """Return `holds` for each value, with fast paths for ASCII text and integers."""
        if self.sign.endswith("=="):
            return list(map(self.holds, values))
        test, negated = _TESTS[self.sign], self.sign == "!="
        number, folded = as_number(self.wanted), self.wanted.casefold()
        is_text = number is None and as_date(self.wanted) is None
        results: list[bool | None] = []
        for value in values:
            if is_text and type(value) is str and value.isascii() and (text := value.strip()):
                results.append(test(text.casefold(), folded) != negated)
            elif number is not None and type(value) is int and abs(value) < 10**30:
                results.append(test(value, number) != negated)
            else:
                results.append(self.holds(value))
        return results

    def _compare(self, text: str) -> bool | None:
        """Compare one value with `wanted` as numbers, dates or text. Return None if impossible.

        For `!=` and `!==` this tests equality, and `holds` negates the result.
        """
        test = _TESTS[self.sign]
        if self.sign.endswith("==") or _SLASHED_DATE.fullmatch(self.wanted):
            return text == self.wanted
        number, date = as_number(self.wanted), as_date(self.wanted)
        if number is not None and (found := as_number(text)) is not None:
            return bool(test(found, number))
        if date is not None and (parts := as_date(text)) is not None:
            # A year stands for all its days; but of a bare year, the day is not known.
            parts += (0,) * (len(date) - len(parts)) * (len(parts) >= 3)
            vague = len(parts) < len(date) and parts == date[: len(parts)]
            return None if vague else bool(test(parts[: len(date)], date))
        if test is operator.eq or not text:
            return test is operator.eq and text.casefold() == self.wanted.casefold()
        if number is not None or date is not None:
            return None
        return bool(test(text.casefold(), self.wanted.casefold()))


def conditions_of(where: str | Iterable[str]) -> tuple[Condition, ...]:
    """Parse one condition or several."""
    return tuple(map(Condition.of, [where] if isinstance(where, str) else where))


def _format_example(value: object) -> str:
    """Return a short form of a value, or of a list's first value, for an error message."""
    return value_text(value[0] if isinstance(value, list | tuple) and value else value)[:40]


class DocumentFilter:
    """A filter that tests documents against all the conditions, and records why they fail."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions, self._passed = conditions, False
        self._names: dict[str, None] = {}
        self._examples: dict[str, dict[str, None]] = {}
        self._unordered: dict[Condition, tuple[int, object]] = {}

    def __call__(self, document: Document) -> bool:
        if len(self._names) < 50:
            self._names.update(dict.fromkeys(document.fields))
        passes = all([self._holds(each, document) for each in self._conditions])  # noqa: C419
        self._passed |= passes
        return passes

    def among(self, column_of: Callable[[str], FieldColumn], names: Iterable[str]) -> Mask:
        """Return a mask of the documents that pass, testing whole columns in one call.

        `column_of` returns a field's column, and `names` are the fields that exist, for errors.
        """
        self._names = dict.fromkeys(islice(names, 50))
        masks = []
        for condition in self._conditions:
            places, values = column_of(condition.field)
            for value in islice((each for each in values if each is not NO_FIELD), 5):
                self._examples.setdefault(condition.field, {})[_format_example(value)] = None
            results = condition.holds_for_each(
                None if each is NO_FIELD else each for each in values
            )
            if None in results:
                unordered = np.array([result is None for result in results])[places]
                self._unordered[condition] = int(unordered.sum()), values[results.index(None)]
            masks.append(np.array(results, bool)[places])
        passing: Mask = np.all(masks, 0)
        self._passed = bool(passing.any())
        return passing

    def _holds(self, condition: Condition, document: Document) -> bool:
        """Return whether a document meets one condition, and record examples for `report`."""
        value = value_of(document, condition.field)
        if value is NO_FIELD:
            return bool(condition.holds(None))
        if len(examples := self._examples.setdefault(condition.field, {})) < 5:
            examples[_format_example(value)] = None
        if (result := condition.holds(value)) is None:
            count, example = self._unordered.get(condition, (0, value))
            self._unordered[condition] = count + 1, example
        return bool(result)

    def report(self, source: str, complete: bool = True) -> None:
        """Warn of values that could not be compared, and raise if nothing could match.

        An unknown field or an empty result is an error only if the `complete` input was tested.
        """
        for condition, (count, example) in self._unordered.items():
            warn(
                f"{source}: left out {count:,} document(s) whose {condition.field}, such as "
                f"{example!r}, cannot be compared with {condition.wanted}"
            )
        for condition in self._conditions if complete else ():
            if condition.field not in self._examples:
                raise make_unknown_field_error(condition.field, self._names)
        if complete and not self._passed:
            seen = (f"{name} has {', '.join(map(repr, v))}" for name, v in self._examples.items())
            raise InputError(f"{source}: no document meets every condition; {'; '.join(seen)}")


@dataclass(frozen=True)
class FilteredSource(Source):
    """A source of those documents of an in-memory source that meet the conditions."""

    source: Source
    conditions: Sequence[Condition]

    @property
    def tokenized(self) -> bool:
        return self.source.tokenized

    def __iter__(self) -> Iterator[Document]:
        chooser = DocumentFilter(self.conditions)
        yield from filter(chooser, self.source)
        chooser.report(self.name)

    def blocks(self) -> Iterator[Block]:
        return pack_blocks(self)
