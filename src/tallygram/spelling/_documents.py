"""Checks and corrects whole documents, taking files just as they are written."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import tallygram as tg
from tallygram.errors import OptionError, argument
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._source import Source
from tallygram.reading.io._decoding import Coding
from tallygram.spelling._markup import markup_of
from tallygram.storage._atomic import replace_atomically
from tallygram.storage._compression import compressor_for
from tallygram.tables._table import Table

MISTAKE_COLUMNS = ("id", "line", "column", "word", "suggestions")


def locate_mistakes(
    speller: "tg.Speller", source: Source, top: int, markup: str, **options: Any
) -> Iterator[Table]:
    """Yield a table for each document that has mistakes. `options` are for `Speller.check`."""
    for document in source.with_markup() if isinstance(source, FileSet) else source:
        starts = [0, *accumulate(len(line) + 1 for line in document.text.split("\n"))]
        rows = []
        for each in speller.check(
            document.text, top, markup=_choose_markup(markup, document), **options
        ):
            line = bisect_right(starts, each.start)
            column = each.start - starts[line - 1] + 1
            rows.append((document.id, line, column, each.word, each.suggestions))
        if rows:
            yield Table.from_rows(MISTAKE_COLUMNS, rows)


def correct_files(
    speller: "tg.Speller", files: FileSet, in_place: bool, markup: str, **options: Any
) -> Iterator[tuple[Document, Coding | None, "tg.Corrected"]]:
    """Yield each document, its `Coding` if it is a whole plain file, and its correction.

    With `in_place`, a file that has edits is first rewritten. `options` are for `Speller.fix`.
    """
    for document, coding in files.verbatim():
        corrected = speller.fix(document.text, markup=_choose_markup(markup, document), **options)
        if in_place:
            name, is_lossy = str(document.id), files.decoding.errors != "strict"
            if coding is None or is_lossy or "-" in files.paths or compressor_for(name):
                option = argument("--in-place", "`fix_in_place`")
                remedy = argument("redirect the output", "use `fix`")
                raise OptionError(
                    f"{name}: {option} is for whole plain files that read without loss; "
                    f"{remedy} instead"
                )
            if corrected.edits:
                with replace_atomically(name) as file:
                    file.write(coding.encode(corrected.text))
        yield document, coding, corrected


def _choose_markup(asked: str, document: Document) -> str:
    """Return the markup that was asked for, or for "auto" the one that the file's name implies."""
    return markup_of(str(document.id)) if asked == "auto" else asked
