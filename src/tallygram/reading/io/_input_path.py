"""The path of an input file or folder, with how it came to be an input."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class InputPath:
    """A file or folder to read: on disk, at a URL or in an archive.

    Attributes:
        path: its path or URL. In an archive, that is the archive's name, a slash and its own.
        found: whether it came from a folder, a pattern or an archive. The user did not name such
            a file, so if it is not text, it is skipped with a warning instead of an error.
        unpack: for a file in an archive, the function that gives its bytes.
        is_regular: whether a local folder's listing showed it to be a regular file, and no pipe.
    """

    path: str
    found: bool = False
    unpack: Callable[[], Iterator[bytes]] | None = None
    is_regular: bool = False

    def __fspath__(self) -> str:
        return self.path


def as_input_path(path: str | os.PathLike[str]) -> InputPath:
    """Return an `InputPath` as it is, and any other path as one that the user named."""
    return path if isinstance(path, InputPath) else InputPath(os.fspath(path))
