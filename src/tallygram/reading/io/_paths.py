"""Finds the files that a name stands for: a folder, a pattern or a URL."""

import glob
import os
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from tallygram.errors import InputError, warn
from tallygram.reading.io._bytes import STDIN, check_exists, display_name, make_read_error
from tallygram.reading.io._input_path import InputPath
from tallygram.storage._remote import is_url, is_web, join_url, kind_at, names_in, split_chained_url

# These are the junk files that operating systems, Office, editors and Hadoop leave in folders.
_JUNK_NAME = re.compile(
    r"(?is)~\$.*|.*~|(eh)?thumbs\.db|desktop\.ini|icon\r|__macosx|__pycache__|\$recycle\.bin"
    r"|system volume information|.*_\$folder\$|_success"
)
_WILDCARD = re.compile(r"[*?]")
_ANY_DEPTH = re.compile(r"(?:^|(?<=[/\\]))\*\*(?:[/\\]|$)")


def expand_pattern(given: InputPath) -> list[InputPath]:
    """Return the files and folders that a pattern matches, or a plain path if it exists."""
    if given.found:
        return [given]
    path = given.path
    if not _is_pattern(path):
        check_exists(path)
        return [given]
    if is_url(path):
        matches = set(_glob_remote(path))
    else:
        matches = set(_glob_local(os.path.expanduser(path)))  # noqa: PTH111
    # A folder stands for what is in it, which must not be read twice.
    paths = set(map(PurePath, matches))
    names = sorted(
        (name for name in matches if paths.isdisjoint(PurePath(name).parents)),
        key=lambda name: name.removesuffix("/"),
    )
    typed = _path_components(path)
    names = [
        name for name in names if not any(map(_JUNK_NAME.fullmatch, _path_components(name) - typed))
    ]
    if not names:
        raise InputError(f"{display_name(path)}: cannot be read (no file matches); check the name")
    return [InputPath(name, found=True) for name in names]


def files_at(given: InputPath) -> Iterator[InputPath]:
    """Yield a file itself, or the files below a folder in name order, except hidden and junk."""
    if is_url(given.path):
        yield from _walk_remote_folder(given.path) if is_folder(given) else [given]
        return
    if not is_folder(given):
        if given.found and os.path.islink(given.path) and not Path(given.path).exists():  # noqa: PTH114
            warn(f"{display_name(given.path)}: skipped, as it is a broken link")
        else:
            yield given
        return
    for path, is_regular_file in _walk(Path(given.path), set()):
        if is_regular_file or Path(path).is_file():
            yield InputPath(path, found=True, is_regular=True)
        elif not Path(path).exists():
            yield from files_at(InputPath(path, found=True))


def is_folder(given: InputPath) -> bool:
    """Return whether this is a folder, here or at a URL."""
    path = given.path
    if not is_url(path):
        return path != STDIN and os.path.isdir(path)  # noqa: PTH112 (it must not raise)
    if given.found:
        # A listing ends a folder's name with `/`. Asking the server would cost a request a file.
        return split_chained_url(path)[0].endswith("/")
    return not is_web(path) and _remote_kind(path) == "directory"


def _is_pattern(path: str) -> bool:
    """Return whether a path is a glob pattern: it has a wildcard, and no file has that name."""
    if not is_url(path):
        return bool(_WILDCARD.search(path)) and not os.path.lexists(path)
    return bool(_WILDCARD.search(path)) and not is_web(path) and not _remote_kind(path)


def is_hidden_or_junk(name: str) -> bool:
    """Return whether a file or folder of this name is skipped, as it is hidden or junk."""
    return name.startswith(".") or bool(_JUNK_NAME.fullmatch(name))


def _path_components(name: str) -> set[str]:
    return set(PurePath(name).parts)


def _glob_local(pattern: str) -> Iterator[str]:
    """Yield the paths that match a pattern, as `glob` does, but never follow a cycle of links."""
    before, *after = _ANY_DEPTH.split(pattern, maxsplit=1)
    if not after:
        yield from glob.glob(pattern)  # noqa: PTH207
        return
    for top in map(Path, glob.glob(before or ".")):  # noqa: PTH207
        below = (Path(path) for path, is_regular_file in _walk(top, set()) if not is_regular_file)
        for folder in (top, *filter(Path.is_dir, below)):
            yield from _glob_local(Path(glob.escape(str(folder)), after[0] or "*").as_posix())


def _walk(folder: Path, seen: set[Path]) -> Iterator[tuple[str, bool]]:
    """Yield the path of everything below a folder, and whether it is a regular file and no link.

    Links to a parent or to a `seen` folder are skipped.
    """
    real = folder.resolve()
    seen.update([real, *(() if seen else real.parents)])
    try:
        with os.scandir(folder) as listing:
            entries = sorted((each.name, each.is_file(follow_symlinks=False)) for each in listing)
    except OSError as error:
        raise make_read_error(str(folder), error) from error
    prefix = (folder / "name").as_posix().removesuffix("name")
    for name, is_regular_file in entries:
        if is_hidden_or_junk(name):
            continue
        if is_regular_file or not (entry := folder / name).is_dir():
            yield prefix + name, is_regular_file
        elif entry.resolve() not in seen:
            yield prefix + name, False
            yield from _walk(entry, seen)


def _remote_kind(url: str) -> str | None:
    """Return the kind of thing at a URL, such as "directory", or None if there is nothing."""
    try:
        return kind_at(url)
    except OSError as error:
        raise make_read_error(url, error) from error


def _list_remote_folder(folder: str) -> list[str]:
    """Return the names in a remote folder. The name of a subfolder ends in `/`."""
    try:
        names = names_in(folder)
    except OSError as error:
        raise make_read_error(folder, error) from error
    if "/" in names:
        warn(f"{display_name(join_url(folder, '/'))}: skipped, as the names in it have `//`")
    return [name for name in names if name != "/"]


def _walk_remote_folder(folder: str) -> Iterator[InputPath]:
    """Yield the files at any depth below a remote folder, except hidden and junk ones."""
    for name in _list_remote_folder(folder):
        if not is_hidden_or_junk(name.removesuffix("/")):
            url = join_url(folder, name)
            yield from (
                _walk_remote_folder(url) if name.endswith("/") else [InputPath(url, found=True)]
            )


def _glob_remote(pattern: str) -> Iterator[str]:
    """Yield the URLs that match a pattern.

    fsspec's own `glob` is not used, since it matches hidden names and drops a URL's host.
    """
    first, archive = split_chained_url(pattern)
    protocol, _, path = first.partition("://")
    parts = path.split("/")
    # The first part is a host or a bucket, except in an archive.
    wild = (at for at, part in enumerate(parts) if glob.has_magic(part) and (at or archive))
    if (fixed := next(wild, None)) is None:
        return
    top = f"{protocol}://{''.join(part + '/' for part in parts[:fixed])}{archive}"
    if _remote_kind(top) == "directory":
        yield from _glob_remote_folder(top, parts[fixed:])


def _glob_remote_folder(folder: str, parts: list[str]) -> Iterator[str]:
    """Yield the URLs below a remote folder that match a pattern that is split at each `/`."""
    part, *rest = parts
    if not part:
        yield from _glob_remote_folder(folder, rest) if rest else [folder]
        return
    if part == "**":
        yield from _glob_remote_folder(folder, rest if any(rest) else ["*"])
    for name in _list_remote_folder(folder):
        bare, url = name.removesuffix("/"), join_url(folder, name)
        if part == "**":
            if name != bare and any(rest) and not is_hidden_or_junk(bare):
                yield from _glob_remote_folder(url, parts)
        elif fnmatchcase(bare, part) and (part.startswith(".") or not bare.startswith(".")):
            if not rest:
                yield url
            elif name != bare:
                yield from _glob_remote_folder(url, rest)
