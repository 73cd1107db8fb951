"""The annotated files that a name stands for: itself, or those in a folder."""

from collections.abc import Collection, Iterator

from tallygram.errors import InputError, warn
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import Decoding, text_lines
from tallygram.reading.io._detect_format import NotTextError
from tallygram.reading.io._paths import files_at
from tallygram.reading.lists._delimited import Line
from tallygram.storage._compression import inner_suffix


def gold_files(
    path: str, decoding: Decoding, suffixes: Collection[str]
) -> Iterator[tuple[str, list[Line]]]:
    """Each file's name and numbered lines.

    A treebank comes with notes and plain text, so if any file has one of the format's `suffixes`,
    only those that do are read.
    """
    files = list(files_at(path))
    empty = True
    for file in [file for file in files if inner_suffix(file) in suffixes] or files:
        try:
            lines = list(enumerate(text_lines(file, decoding), 1))
        except NotTextError as error:
            if file == path:
                raise
            warn(f"{display_name(file)}: skipped, as it is {error.what}")
            continue
        if file == path or any(line.strip() for _, line in lines):
            empty = False
            yield display_name(file), lines
    if empty:
        raise InputError(f"{display_name(path)}: it has no sentences; give annotated text")
