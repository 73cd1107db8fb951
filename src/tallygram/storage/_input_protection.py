"""Refuses an output that is also one of the inputs."""

import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path

from tallygram.errors import OptionError
from tallygram.storage._atomic import real_path
from tallygram.storage._remote import is_same_file, is_url, name_within

# This matches hidden files, models and pictures. They may be written into an input folder, because
# reading skips them.
_SKIPPED_BY_READERS = r"(?i)(.*/)?\..*|.*\.(tg|png|(arpa|lm)(\.\w+)?)"


def refuse_overwriting(output: str, inputs: Iterable[str]) -> None:
    """Raise an OptionError if writing `output` would overwrite one of the inputs.

    An input may be a file, a folder of texts, or `-` for the file behind standard input.
    """
    for path in inputs:
        if is_url(output) or is_url(path):
            within = name_within(path, output)
            clash = is_same_file(path, output) or bool(
                within and not re.fullmatch(_SKIPPED_BY_READERS, within)
            )
        else:
            clash = _is_local_input(output, path)
        if clash:
            name = "standard output" if output == "-" else output
            raise OptionError(f"{name}: this is also an input; choose another name for the output")


def _is_local_input(output: str, source: str) -> bool:
    """Return whether the local file `output` is the input `source`, or a text in that folder."""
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
        return bool(within and written.st_size and not re.fullmatch(_SKIPPED_BY_READERS, within))
    return os.path.samestat(written, read)
