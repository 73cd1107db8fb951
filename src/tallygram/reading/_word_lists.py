"""Files that list words."""

import os
import re

from tallygram.reading._columns import (
    HEADER_WITHIN,
    WORD_TITLES,
    cells_of,
    title_key,
    without_comments,
)
from tallygram.reading._decoding import WORKED_OUT, text_lines
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import inner_suffix

_TITLES = {*WORD_TITLES.split(), "stopword", "stopwords", "abbreviation", "abbreviations"}
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
_RUN = re.compile(r"\s*[^\s,;]+([,;] ?[^\s,;]+){2,}[,;]?\s*")


def read_words(path: FilePath) -> list[str]:
    """The words of a plain list, of a run with commas between, or of a table's column of words."""
    numbered = without_comments(text_lines(os.fspath(path), WORKED_OUT))
    lines = [line for _, line in numbered if line.strip()]
    suffix = inner_suffix(path)
    if suffix == ".csv" or 2 * sum(bool(_RUN.fullmatch(line)) for line in lines) > len(lines):
        delimiter = max(",;\t", key="".join(lines).count)
        rows = [cells for line in lines if (cells := cells_of(line, delimiter))]
    else:
        rows = [cells_of(line, "\t") if suffix == ".tsv" else line.split() for line in lines]
    if len(rows) > 1 and all(map(_is_counted, rows[1:])) and len(rows[0]) == 2:
        if not _is_counted(rows[0]) and title_key(rows[0][0]) in _TITLES:
            del rows[0]
        rows = [row[:1] if _is_counted(row) else row for row in rows]
    elif suffix in (".csv", ".tsv"):
        rows = _titled_column(rows) or rows
    return [word for row in rows for cell in row for word in cell.split()]


def _titled_column(rows: list[list[str]]) -> list[list[str]]:
    """What is under a header such as `word`, which is the first row or the first of full width."""
    width = max(map(len, rows[:HEADER_WITHIN]), default=0)
    # Above a single column, a title shows by its spaces.
    wide = (
        at for at, row in enumerate(rows) if len(row) == width and (row[1:] or " " not in row[0])
    )
    top = next(wide, 0) if width else 0
    for at in range(min(top + 1, len(rows) - 1)):
        for column, title in enumerate(rows[at]):
            if title_key(title) in _TITLES:
                return [below[column : column + 1] for below in rows[at + 1 :]]
    return []


def _is_counted(row: list[str]) -> bool:
    """A word and then its count, or its id as in Kaldi's `words.txt`."""
    return len(row) == 2 and bool(_NUMBER.fullmatch(row[1]))
