"""Reads the lines of gold-standard annotated text from a file, or from the files in a folder."""

from collections.abc import Collection, Iterator

from tallygram.errors import InputError, warn
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import Decoding, text_lines
from tallygram.reading.io._detect_format import NotTextError
from tallygram.reading.io._input_path import as_input_path
from tallygram.reading.io._paths import files_at
from tallygram.reading.lists._delimited import Line
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import inner_suffix


def read_gold_files(
    path: FilePath, decoding: Decoding, suffixes: Collection[str]
) -> Iterator[tuple[str, list[Line]]]:
    """Yield the name and the numbered lines of each annotated file at a path.

    A treebank comes with notes and plain text, so if any file has one of the format's `suffixes`,
    only those that do are read.
    """
    given = as_input_path(path)
    files = list(files_at(given))
    empty = True
    for file in [file for file in files if inner_suffix(file.path) in suffixes] or files:
        try:
            lines = list(enumerate(text_lines(file.path, decoding, found=file.found), 1))
        except NotTextError as error:
            if file == given:
                raise
            warn(f"{display_name(file.path)}: skipped, as it is {error.what}")
            continue
        if file == given or any(line.strip() for _, line in lines):
            empty = False
            yield display_name(file.path), lines
    if empty:
        raise InputError(f"{display_name(given.path)}: it has no sentences; give annotated text")
