"""Refuses an output that is also one of the inputs."""

import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path

from tallygram.errors import OptionError
from tallygram.storage._atomic import real_path
from tallygram.storage._remote import is_url, name_within, same_object

# Hidden files, models and pictures. They may go into an input folder, as reading skips them.
_NO_TEXT = r"(?i)(.*/)?\..*|.*\.(tg|png|(arpa|lm)(\.\w+)?)"


def refuse_overwriting(output: str, inputs: Iterable[str]) -> None:
    """Never write over what is being read: a file, one in a folder, or standard input's file."""
    for path in inputs:
        if is_url(output) or is_url(path):
            within = name_within(path, output)
            clash = same_object(path, output) or bool(within and not re.fullmatch(_NO_TEXT, within))
        else:
            clash = _is_read(output, path)
        if clash:
            name = "standard output" if output == "-" else output
            raise OptionError(f"{name}: this is also an input; choose another name for the output")


def _is_read(output: str, source: str) -> bool:
    """Whether the local file `output` is the input `source`, or is a text in that folder."""
    try:
        written = os.fstat(1) if output == "-" else Path(output).stat()
        read = os.fstat(0) if source == "-" else Path(source).stat()
    except OSError:
        return False
    if not stat.S_ISREG(written.st_mode):
        return False
    if stat.S_ISDIR(read.st_mode) and output != "-":
        target, folder = real_path(output), real_path(source)
        within = target.is_relative_to(folder) and target.relative_to(folder).as_posix()
        return bool(within and written.st_size and not re.fullmatch(_NO_TEXT, within))
    return os.path.samestat(written, read)
