"""CSV and TSV as spreadsheets save them: any usual delimiter, titles above, empty rows."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from tallygram.errors import InputError
from tallygram.reading._blocks import Document
from tallygram.reading._decoding import LONGEST_LINE

_HEADER_WITHIN = 30
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def read_csv(chunks: Iterable[bytes], name: str, field: str, delimiter: str) -> Iterator[Document]:
    """The rows under the header, which is the first row that names the text field."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    lines = (line for chunk in chunks for line in _LINE.findall(chunk.decode()))
    top = list(islice(lines, _HEADER_WITHIN))
    if not "".join(top).strip():
        return
    above, delimiter, header = _find_header(top, name, field, delimiter)
    keys = [_key(cell) for cell in header]
    if keys.count(_key(field)) > 1:
        raise InputError(f"{name}, line {above}: two columns are named {field!r}; rename one")
    text_at = keys.index(_key(field))
    for number, row in _rows(chain(top[above:], lines), above + 1, name, delimiter, len(header)):
        if not any(cell.strip() for cell in row) or row == header:
            continue
        if len(row) <= text_at or any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{name}, line {number}: {len(row)} cells where the header has {len(header)}; "
                f"put double quotes round a text that holds {delimiter!r} or a line break"
            )
        cells = dict(zip(keys, row, strict=False))
        labels = (
            re.split("[;|,]", cells["labels"]) if "labels" in cells else [cells.get("label", "")]
        )
        yield Document(
            cells.get("id", "").strip() or f"{name}:{number}",
            row[text_at],
            tuple(label.strip() for label in labels if label.strip()),
            {
                title.strip(): cell
                for title, cell in zip(header, row, strict=False)
                if title.strip()
            },
        )


def _key(title: str) -> str:
    return title.strip().casefold()


def _find_header(top: list[str], name: str, field: str, usual: str) -> tuple[int, str, list[str]]:
    """The header's line number, its delimiter and its cells."""
    widest: list[str] = []
    for number, line in enumerate(top, 1):
        for delimiter in (usual, *",;\t|"):
            cells = next(
                csv.reader([line.replace("\r", " ")], delimiter=delimiter, skipinitialspace=True),
                [],
            )
            if _key(field) in map(_key, cells):
                return number, delimiter, cells
            if number == 1:
                widest = max(widest, cells, key=len)
    raise InputError(
        f"{name}: no column is named {field!r} (line 1 has: {', '.join(widest)[:200]}); "
        "name the text column with --field, or add a header row"
    )


def _rows(
    lines: Iterator[str], number: int, name: str, delimiter: str, columns: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line.

    Much TSV is written with no quoting, so there a row that is not well quoted is taken as it is.
    """
    taken: list[str] = []
    again: deque[str] = deque()

    def feed() -> Iterator[str]:
        while (line := again.popleft() if again else next(lines, None)) is not None:
            taken.append(line)
            if (
                tabs
                and len(taken) > 1
                and 0 < columns - 1 == line.count("\t") == taken[0].count("\t")
            ):
                raise csv.Error("a quote runs into the next row")
            yield line

    def start() -> Iterator[list[str]]:
        return csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=not tabs)

    tabs = delimiter == "\t"
    reader = start()
    while True:
        try:
            row = next(reader, None)
        except csv.Error as error:
            if not tabs:
                raise InputError(
                    f"{name}, line {number}: broken CSV ({error}); close the quoted cell, "
                    'and write a quote inside it as ""'
                ) from error
            again.extendleft(reversed(taken[1:]))
            del taken[1:]
            row, reader = taken[0].removesuffix("\n").split("\t"), start()
        if row is None:
            return
        yield number, row
        number += len(taken)
        taken.clear()
