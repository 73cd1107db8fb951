"""Finds the files that a name stands for: a folder, a pattern or a URL."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from tallygram.errors import InputError, _warn
from tallygram.reading._files import STDIN, check_exists, display_name, unreadable
from tallygram.storage._remote import is_url, urls_at

# What systems, Office and editors leave beside a user's files.
_LITTER = re.compile(
    r"(?is)~\$.*|.*~|(eh)?thumbs\.db|desktop\.ini|icon\r|__macosx|__pycache__|\$recycle\.bin"
    r"|system volume information"
)
_ANY_DEPTH = re.compile(r"(?:^|(?<=[/\\]))\*\*(?:[/\\]|$)")


class Found(str):
    """A path that came from a folder or a pattern, and so may be a stray."""


def expanded(path: str) -> list[str]:
    """What a name stands for: itself, or the matches of a pattern, or the files at a URL."""
    if isinstance(path, Found):
        return [path]
    if is_url(path):
        try:
            names = urls_at(path)
        except OSError as error:
            raise unreadable(path, error) from error
        if names == [path]:
            return names
    elif ("*" in path or "?" in path) and not os.path.lexists(path):
        matches = set(_matches(os.path.expanduser(path)))  # noqa: PTH111
        # A folder stands for what is in it, which must not be read twice.
        paths = set(map(PurePath, matches))
        names = sorted(name for name in matches if paths.isdisjoint(PurePath(name).parents))
    else:
        check_exists(path)
        return [path]
    typed = _parts(path)
    names = [name for name in names if not any(map(_LITTER.fullmatch, _parts(name) - typed))]
    if not names:
        raise InputError(f"{display_name(path)}: cannot be read (no file matches); check the name")
    return list(map(Found, names))


def files_at(path: str) -> Iterator[str]:
    """A file itself; or those below a folder in name order, less hidden ones and litter."""
    if path != STDIN and Path(path).is_dir():
        found = (
            entry for entry in _walk(Path(path), set()) if entry.is_file() or not entry.exists()
        )
        paths: Iterable[str] = (Found(entry.as_posix()) for entry in found)
    else:
        paths = [path]
    for each in paths:
        if isinstance(each, Found) and Path(each).is_symlink() and not Path(each).exists():
            _warn(f"{display_name(each)}: skipped, as it is a broken link")
        else:
            yield each


def _parts(name: str) -> set[str]:
    return set(PurePath(name).parts)


def _matches(pattern: str) -> Iterator[str]:
    """As `glob`, but that `**` does not go round a loop of links."""
    before, *after = _ANY_DEPTH.split(pattern, maxsplit=1)
    if not after:
        yield from glob.glob(pattern)  # noqa: PTH207
        return
    for top in map(Path, glob.glob(before or ".")):  # noqa: PTH207
        for folder in (top, *filter(Path.is_dir, _walk(top, set()))):
            yield from _matches(Path(glob.escape(str(folder)), after[0] or "*").as_posix())


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """All that is below a folder. A link is not followed upwards, or to a folder already seen."""
    real = folder.resolve()
    seen.update([real, *(() if seen else real.parents)])
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
    except OSError as error:
        raise unreadable(str(folder), error) from error
    for entry in entries:
        if entry.name.startswith(".") or _LITTER.fullmatch(entry.name):
            continue
        if not entry.is_dir():
            yield entry
        elif entry.resolve() not in seen:
            yield entry
            yield from _walk(entry, seen)
