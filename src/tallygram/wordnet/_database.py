"""Finds WordNet's files and reads lines of them, without loading any whole."""

import mmap
import os
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

from tallygram.errors import InputError
from tallygram.storage._atomic import FilePath

PARTS = {"n": "noun", "v": "verb", "a": "adj", "r": "adv"}
FILES = [
    name for part in PARTS.values() for name in (f"index.{part}", f"data.{part}", f"{part}.exc")
]
_INSTALL = "run `tallygram wordnet install`"


def cache_folder() -> Path:
    """Where `tallygram wordnet install` puts the database."""
    usual = {"darwin": Path.home() / "Library/Caches", "win32": os.environ.get("LOCALAPPDATA")}
    return (
        Path(os.environ.get("XDG_CACHE_HOME") or usual.get(sys.platform) or Path.home() / ".cache")
        / "tallygram/wordnet-3.0"
    )


def _usual_places() -> Iterator[Path]:
    yield cache_folder()
    roots = [Path.home(), Path(sys.prefix), Path("/usr/share"), Path("/usr/local/share")]
    roots += map(Path, filter(None, [os.environ.get("APPDATA")]))
    named = filter(None, os.environ.get("NLTK_DATA", "").split(os.pathsep))
    for folder in [*map(Path, named), *(root / "nltk_data" for root in roots)]:
        yield from (folder / "corpora" / name for name in ("wordnet", "wordnet.zip"))
    yield Path("/usr/share/wordnet")


def _holds_wordnet(path: Path) -> bool:
    if path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return {f"wordnet/{name}" for name in FILES} <= set(archive.namelist())
    return all((path / name).is_file() for name in FILES)


def locate(given: FilePath | None) -> Path:
    """The database that was named, or that WNSEARCHDIR names, or the first in a usual place."""
    named = given or os.environ.get("WNSEARCHDIR")
    for path in (Path(named), Path(named, "dict")) if named else _usual_places():
        if _holds_wordnet(path):
            return path
    if named:
        source = "" if given else " (from WNSEARCHDIR)"
        raise InputError(
            f"{named}{source}: there is no WordNet database there; name its folder, or {_INSTALL}"
        )
    raise InputError(f"no WordNet database was found; {_INSTALL}")


class Database:
    """The files of one WordNet, each mapped when it is first needed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[str, bytes | mmap.mmap] = {}

    def __reduce__(self) -> tuple[type["Database"], tuple[Path]]:
        return Database, (self.path,)

    def damaged(self, name: str) -> InputError:
        """The error for a file that is not as WordNet's are."""
        return InputError(f"{self.path / name}: the file is damaged; restore it, or {_INSTALL}")

    def line_at(self, name: str, offset: int) -> str:
        """The line of a data file that starts at this byte."""
        data = self._file(name)
        return data[offset : data.find(b"\n", offset)].decode(errors="replace")

    def lines_of(self, name: str, key: str) -> list[list[str]]:
        """The fields after the key on each line of a sorted file that starts with it."""
        data, wanted = self._file(name), key.encode(errors="replace")
        low, high = 0, len(data)
        while low < high:
            start = data.rfind(b"\n", 0, (low + high) // 2) + 1
            if data[start : max(start, data.find(b" ", start))] < wanted:
                low = data.find(b"\n", start) + 1 or len(data)
            else:
                high = start
        found = []
        while key and data[low : low + len(wanted) + 1] == wanted + b" ":
            found.append(self.line_at(name, low).split()[1:])
            low = data.find(b"\n", low) + 1 or len(data)
        return found

    def _file(self, name: str) -> bytes | mmap.mmap:
        if name not in self._files:
            data: bytes | mmap.mmap
            try:
                if self.path.is_dir():
                    with (self.path / name).open("rb") as file:
                        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                else:
                    with zipfile.ZipFile(self.path) as archive:
                        data = archive.read(f"wordnet/{name}")
            except (OSError, ValueError, zipfile.BadZipFile) as error:
                raise self.damaged(name) from error
            # Offsets count line ends as one byte.
            self._files[name] = data[:].replace(b"\r\n", b"\n") if b"\r\n" in data[:200] else data
        return self._files[name]
