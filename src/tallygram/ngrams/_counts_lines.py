"""Finds the n-gram and the count on each line of a counts file, whichever of them comes first."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, U64, Mask
from tallygram.corpus._corpus import Corpus, corpus_from
from tallygram.corpus._encode import encode_all
from tallygram.errors import InputError, warn
from tallygram.ngrams._trie import HIGHEST_ORDER
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._headers import find_header
from tallygram.reading.core._source import make_no_text_error
from tallygram.reading.lists._delimited import whole_number
from tallygram.text.tokenizer._tokenizer import Tokenizer

_NOT_A_COUNT = np.uint64(2**64 - 1)
_WORDS, _COUNT = "(n-?gram|word|token|term)s?", "(counts?|freq|frequency)"
_HEADER = re.compile(rf"(?i)\ufeff?({_WORDS} {_COUNT}|(?P<count_first>{_COUNT} {_WORDS}))")
# This many bytes from the start of each file are kept, since tokens do not show the spacing.
_OPENING_BYTES = 1 << 13
# `uniq -c` right-aligns its counts in 7 columns, or in 4 on macOS.
_PADDED = re.compile(rb"(?=[ \d]{3}\d\b|[ \d]{6}\d\b|\d{5}) *\d+(\s|$)")
_NUMBER = rb"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_TAB_AFTER_COUNT = re.compile(_NUMBER + rb"\t")
_TAB_BEFORE_COUNT = re.compile(rb".*\t" + _NUMBER + rb"\s*$")


class Entries(NamedTuple):
    """The n-grams of counts files: each one's first token position, length and count."""

    starts: I64
    sizes: I64
    counts: U64


def read_entries(files: FileSet) -> tuple[Corpus, Entries]:
    """Read counts files, and return their tokens and the entries whose count is above 0.

    The tokens are a corpus in which each file is a document and each line is a sentence.
    """
    openings: list[bytes] = []

    def blocks() -> Iterator[Block]:
        opening = b""
        for block in files.blocks():
            for start, stop in zip(block.starts, block.stops, strict=True):
                opening += block.data[start : min(stop, start + _OPENING_BYTES - len(opening))]
                if not block.unfinished:
                    openings.append(opening)
                    opening = b""
            yield block

    whitespace = Tokenizer("whitespace")
    lines = corpus_from(encode_all(blocks(), whitespace), whitespace, files.name)
    if not lines.n_tokens:
        raise make_no_text_error(lines._name)
    numbers = np.array([_parse_count(word) for word in lines._types], np.uint64)
    parts = [_FileLines(lines, numbers, at).entries(opening) for at, opening in enumerate(openings)]
    entries = Entries(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(entries.counts):
        raise make_no_text_error(lines._name)
    if entries.counts.sum(dtype=float) >= 2.0**63:
        raise InputError(f"{lines._name}: the counts add up to over 2^63; scale them down")
    return lines, entries


def _parse_count(word: str) -> int | np.uint64:
    """Return the whole number that a token spells, or `_NOT_A_COUNT` if it is not one."""
    return _NOT_A_COUNT if (number := whole_number(word)) is None else number


class _FileLines:
    """The non-empty lines of one counts file. A row is an index into those lines."""

    def __init__(self, lines: Corpus, numbers: U64, document: int) -> None:
        first, stop = lines.document_offsets[document : document + 2]
        offsets = lines.sentence_offsets[first : stop + 1]
        self._lines, self._name = lines, lines.document_ids[document]
        self._line_indexes = np.flatnonzero(np.diff(offsets))
        self._starts, self._lasts = offsets[self._line_indexes], offsets[self._line_indexes + 1] - 1
        self._sizes = self._lasts - self._starts
        self._leading = numbers[lines.token_ids[self._starts]]
        self._trailing = numbers[lines.token_ids[self._lasts]]

    def entries(self, opening: bytes) -> Entries:
        """Return the file's entries, or raise InputError for the first malformed line.

        `opening` is the first bytes of the file.
        """
        header_row, header = self._find_header()
        count_first = bool(header["count_first"]) if header else self._has_counts_first(opening)
        counts = self._leading if count_first else self._trailing
        # `uniq -c` writes a count with no words for empty lines, so that is not an error.
        bad = (counts == _NOT_A_COUNT) | (self._sizes > HIGHEST_ORDER)
        bad |= (self._sizes == 0) & (not count_first)
        for row in map(int, np.flatnonzero(bad[header_row:]) + header_row):
            # Files that were joined repeat their header.
            repeated_header = _HEADER.fullmatch(self._row_text(row))
            if not repeated_header or bool(repeated_header["count_first"]) != count_first:
                raise self._malformed_row_error(row, count_first)
        good = ~bad & (counts > 0) & (self._sizes > 0)
        return Entries(self._starts[good] + count_first, self._sizes[good], counts[good])

    def _find_header(self) -> tuple[int, re.Match[str] | None]:
        """Return the header's row and its match, or (0, None) if the file has no header.

        Any lines above the header are a title, and have no counts.
        """

        def has_count(row: int, header: re.Match[str]) -> bool:
            counts = self._leading if header["count_first"] else self._trailing
            return bool(counts[row] != _NOT_A_COUNT)

        rows = range(len(self._starts))
        found = find_header(rows, lambda row: _HEADER.fullmatch(self._row_text(row)), has_count)
        return found or (0, None)

    def _has_counts_first(self, opening: bytes) -> bool:
        """Return whether a file with no header has its counts before the words.

        Words may be numbers too, so the spacing decides if it can. Otherwise the counts are at
        whichever end of the lines more often has a number.
        """
        if (spaced := _is_spaced_for_count_first(opening)) is not None:
            return spaced
        has_words: Mask = self._sizes > 0
        leading, trailing = (
            np.count_nonzero(numbers[has_words] != _NOT_A_COUNT)
            for numbers in (self._leading, self._trailing)
        )
        if 0 < leading == trailing == has_words.sum():
            warn(
                f"{self._name}: every line starts and ends with a number, and the last is taken as "
                "the count; to say which it is, add the first line `ngram count` or `count ngram`"
            )
        return bool(leading > trailing and 2 * leading >= has_words.sum())

    def _row_text(self, row: int) -> str:
        """Return the tokens of a row, joined by spaces."""
        ids = self._lines.token_ids[self._starts[row] : self._lasts[row] + 1]
        return " ".join(self._lines._types.spell(ids))

    def _malformed_row_error(self, row: int, count_first: bool) -> InputError:
        """Return the error for a malformed row, with its line number and a remedy.

        `count_first` says whether the count is expected before the words.
        """
        line = self._row_text(row)
        wanted = "a whole number and then words" if count_first else "words and then a whole number"
        commas = re.search(r'(?i)\D[,;]"?(\d+|count)"?$|^"?(\d+|count)"?[,;]\D', line)
        return InputError(
            f"{self._name}, line {self._line_indexes[row] + 1}: "
            f"expected {wanted}, not {line[:60]!r}; "
            + ("counts are not read from CSV, so " if commas else "")
            + "lay out all of a file's lines as `tallygram count --format tsv` or `uniq -c` does"
        )


def _is_spaced_for_count_first(opening: bytes) -> bool | None:
    """Return whether padding or tabs show that the count comes first on each line.

    False means that they show it to come last, and None that the spacing does not tell.
    """
    whole = opening if len(opening) < _OPENING_BYTES else opening.rpartition(b"\n")[0]
    lines = [line for line in whole.splitlines() if line.strip()]
    if all(map(_PADDED.match, lines)) and any(line.startswith(b" ") for line in lines):
        return True
    # Half the lines are enough, so that a damaged line is reported as an error and does not change
    # which column is taken as the count.
    first, last = (
        sum(bool(tab.match(line)) for line in lines)
        for tab in (_TAB_AFTER_COUNT, _TAB_BEFORE_COUNT)
    )
    return None if first == last or 2 * max(first, last) < len(lines) else first > last
