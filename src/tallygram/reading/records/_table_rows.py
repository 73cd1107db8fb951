"""Converts the rows of a CSV file or a worksheet to documents."""

from collections.abc import Iterator
from itertools import chain, islice

from tallygram.errors import InputError
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._headers import column_key
from tallygram.reading.core._input_file import InputFile
from tallygram.reading.io._detect_format import NoFieldError
from tallygram.reading.records._jsonl import join_paragraphs
from tallygram.reading.records._label_cells import split_labels


def table_documents(
    file: InputFile, header: list[str], rows: Iterator[tuple[int, list[str]]], remedy: str
) -> Iterator[Document]:
    """Yield a document for each (line number, cells) row under the header.

    `remedy` ends the error message for a row with the wrong number of cells.
    """
    keys = list(map(column_key, header))
    for field in file.options.fields:
        if (found := keys.count(column_key(field))) != 1:
            problem = "two columns are" if found else "no column is"
            choice = "rename one" if found else f"choose from {', '.join(header)[:200]}"
            raise NoFieldError(f"{file.name}: {problem} named {field!r}; {choice}")
    places = [keys.index(column_key(field)) for field in file.options.fields]
    filled = (pair for pair in rows if any(cell.strip() for cell in pair[1]) and pair[1] != header)
    top = list(islice(filled, 2))
    # Qualtrics has two more rows of titles, of which the last is JSON.
    survey = len(top) == 2 and top[1][1][0].startswith('{"ImportId"')
    for number, row in islice(chain(top, filled), file.options.skip_rows or 2 * survey, None):
        if len(row) <= places[0] or any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{file.name}, line {number}: {len(row)} cells where the header has "
                f"{len(header)}; {remedy}"
            )
        row += [""] * (len(header) - len(row))
        cells = dict(zip(keys, row, strict=False))
        labels = split_labels(
            cells.get("labels", cells.get("label", "")), ";|," if "labels" in cells else ""
        )
        yield Document(
            cells.get("id", "").strip() or f"{file.name}:{number}",
            join_paragraphs([row[place] for place in places]),
            tuple(label.strip() for label in labels if label.strip()),
            {
                title.strip(): cell
                for title, cell in zip(header, row, strict=False)
                if title.strip()
            },
        )
