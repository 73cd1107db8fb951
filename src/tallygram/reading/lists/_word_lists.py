"""Reads word lists, such as lists of stop words or abbreviations."""

import os
import re
from collections.abc import Iterable

from tallygram.reading.core._headers import HEADER_SEARCH_LINES, find_header
from tallygram.reading.io._decoding import DETECT_ENCODING, text_lines
from tallygram.reading.lists._delimited import WORD_TITLES, cells_of, drop_comments, title_key
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import inner_suffix

_TITLES = {*WORD_TITLES.split(), "stopword", "stopwords", "abbreviation", "abbreviations"}
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
_COMMA_SEPARATED = re.compile(r"\s*[^\s,;]+([,;] ?[^\s,;]+){2,}[,;]?\s*")


def read_words(path: FilePath) -> list[str]:
    """Return the words of a plain list, a comma-separated list, or a table's word column."""
    return words_in_lines(text_lines(os.fspath(path), DETECT_ENCODING), inner_suffix(path))


def words_in_lines(all_lines: Iterable[str], suffix: str) -> list[str]:
    """Return the words of a word list, given its lines and the suffix of its file name."""
    lines = [line for _, line in drop_comments(iter(all_lines)) if line.strip()]
    if suffix == ".csv" or 2 * sum(bool(_COMMA_SEPARATED.fullmatch(line)) for line in lines) > len(
        lines
    ):
        delimiter = max(",;\t", key="".join(lines).count)
        rows = [cells for line in lines if (cells := cells_of(line, delimiter))]
    else:
        rows = [cells_of(line, "\t") if suffix == ".tsv" else line.split() for line in lines]
    if len(rows) > 1 and all(map(_is_word_and_number, rows[1:])) and len(rows[0]) == 2:
        if not _is_word_and_number(rows[0]) and title_key(rows[0][0]) in _TITLES:
            del rows[0]
        rows = [row[:1] if _is_word_and_number(row) else row for row in rows]
    elif _has_counts_first(rows):
        rows = [row[1:] for row in rows]
    elif suffix in (".csv", ".tsv"):
        rows = _extract_word_column(rows) or rows
    return [word for row in rows for cell in row for word in cell.split()]


def _extract_word_column(rows: list[list[str]]) -> list[list[str]]:
    """Return the column under a header such as `word`, as rows of one cell, or [] if none."""
    width = max(map(len, rows[:HEADER_SEARCH_LINES]), default=0)

    def find_word_columns(row: list[str]) -> list[int]:
        return [column for column, title in enumerate(row) if title_key(title) in _TITLES]

    def is_entry(row: list[str], _: object) -> bool:
        """Return whether a row is data. In a table of one column, a row with spaces is a title."""
        return len(row) == width and (width > 1 or " " not in row[0])

    if not (found := find_header(rows[:-1], find_word_columns, is_entry)):
        return []
    at, (column, *_) = found
    return [below[column : column + 1] for below in rows[at + 1 :]]


def _is_word_and_number(row: list[str]) -> bool:
    """Return whether a row is a word and a number: a count, or an id as in Kaldi's `words.txt`."""
    return len(row) == 2 and bool(_NUMBER.fullmatch(row[1]))


def _has_counts_first(rows: list[list[str]]) -> bool:
    """Return whether each row is a count and then a word, as `uniq -c` writes them.

    A few rows may have a number as their word, or no word, where blank lines were counted.
    """
    if len(rows) < 2 or not all(0 < len(row) <= 2 and row[0].isdecimal() for row in rows):
        return False
    return 2 * sum(len(row) == 2 and not _is_word_and_number(row) for row in rows) > len(rows)
