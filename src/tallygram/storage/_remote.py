"""Files at URLs, through fsspec, which is an optional extra."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tallygram.errors import OptionError

EXTRA = "pip install 'tallygram[distributed]'"


def is_url(path: object) -> bool:
    """Whether a name starts with a protocol, as `s3://` does."""
    return isinstance(path, str) and bool(re.match(r"[a-zA-Z][a-zA-Z0-9+]+://", path))


def remote(url: str) -> tuple[Any, str]:
    """A URL's file system, and its path there."""
    try:
        from fsspec.core import url_to_fs
    except ImportError:
        raise OptionError(f"{url}: URLs need fsspec; run {EXTRA}") from None
    try:
        system, path = url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise OptionError(f"{url}: {error}; check the protocol, and install its package") from error
    return system, path


def open_file(path: str, mode: str) -> Any:
    """A binary file, here or at a URL."""
    if not is_url(path):
        return Path(path).open(mode)
    system, inner = remote(path)
    return system.open(inner, mode)


def urls_at(url: str) -> list[str]:
    """The files that a URL's name, folder or pattern stands for, in name order."""
    system, path = remote(url)
    if system.isfile(path):
        return [url]
    found = (
        system.glob(path, detail=True)
        if "*" in path or "?" in path
        else system.find(path, detail=True)
    )
    names = sorted(name for name, facts in found.items() if facts["type"] == "file")
    return [system.unstrip_protocol(name) for name in names if not Path(name).name.startswith(".")]


@contextmanager
def local_copy(url: str) -> Iterator[str]:
    """A temporary file with the same name and contents."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, Path(url).name)
        with open_file(url, "rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield str(copy)
