"""Reads lines of WordNet's files, from a folder or an archive."""

import mmap
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from tallygram.errors import InputError

POS_FILE_NAMES = {"n": "noun", "v": "verb", "a": "adj", "r": "adv"}
FILES = [
    name
    for part in POS_FILE_NAMES.values()
    for name in (f"index.{part}", f"data.{part}", f"{part}.exc")
]
INSTALL_REMEDY = "run `tallygram wordnet install`"
# zipfile raises RuntimeError for a password or an unknown compression.
_UNREADABLE = (
    *(OSError, ValueError, EOFError, RuntimeError),
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error),
)


class Database:
    """The files of one WordNet, each mapped or unpacked when it is first needed.

    The files may be anywhere in a zip or tar archive, or in a folder or up to two levels below it.
    Error messages refer to that location by `label`, which is the path by default.
    """

    def __init__(self, path: Path, label: str | None = None) -> None:
        self.path, label = path, label or str(path)
        self._files: dict[str, bytes | mmap.mmap] = {}
        # A compressed tar can only be read from its start, so its files are kept in memory after
        # one pass.
        self._from_tar: dict[str, bytes] = {}
        try:
            names = self._list_files()
        except _UNREADABLE as error:
            reason = getattr(error, "strerror", None) or "it is not a whole zip or tar archive"
            raise InputError(
                f"{label}: cannot be read ({reason}); name WordNet's folder, or {INSTALL_REMEDY}"
            ) from error
        self._prefix = _find_database_prefix(names, label)
        if path.is_dir():
            self.path, self._prefix = path / self._prefix, ""

    def _list_files(self) -> list[str]:
        """Return the paths, within the folder or archive, of the files that may be WordNet's.

        For a tar archive, the contents of those files are also read and kept.
        """
        if self.path.is_dir():
            found: list[Path] = []
            for folders in ("", "dict/", "*/", "*/*/"):
                found += (file for name in FILES for file in self.path.glob(folders + name))
                if {file.name for file in found} == set(FILES):
                    break
            return [file.relative_to(self.path).as_posix() for file in found]
        if not self.path.is_file():
            return []
        if zipfile.is_zipfile(self.path):
            with zipfile.ZipFile(self.path) as archive:
                return archive.namelist()
        with tarfile.open(self.path) as members:
            for member in members:
                if member.isfile() and PurePosixPath(member.name).name in FILES:
                    contents = members.extractfile(member)
                    self._from_tar[member.name] = contents.read() if contents else b""
        return list(self._from_tar)

    def __reduce__(self) -> tuple[type["Database"], tuple[Path]]:
        return Database, (self.path,)

    def damaged_file_error(self, name: str) -> InputError:
        """Return the error to raise for a database file that is malformed or unreadable."""
        return InputError(
            f"{self.path / name}: the file is damaged; restore it, or {INSTALL_REMEDY}"
        )

    def line_at(self, name: str, offset: int) -> str:
        """Return the line of a file that starts at this byte offset."""
        data = self._load_file(name)
        return data[offset : data.find(b"\n", offset)].decode(errors="replace")

    def find_lines(self, name: str, key: str) -> list[list[str]]:
        """Find by binary search the lines whose first field is `key`; return their other fields."""
        data, wanted = self._load_file(name), key.encode(errors="replace")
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

    def _load_file(self, name: str) -> bytes | mmap.mmap:
        """Return a file's contents, mapping or unpacking it on first use."""
        if name not in self._files:
            data: bytes | mmap.mmap
            try:
                if self.path.is_dir():
                    with (self.path / name).open("rb") as file:
                        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                elif self._from_tar:
                    data = self._from_tar[self._prefix + name]
                else:
                    with zipfile.ZipFile(self.path) as archive:
                        data = archive.read(self._prefix + name)
            except _UNREADABLE as error:
                raise self.damaged_file_error(name) from error
            # WordNet's offsets count a line end as one byte.
            self._files[name] = data[:].replace(b"\r\n", b"\n") if b"\r\n" in data[:200] else data
        return self._files[name]


def _find_database_prefix(names: list[str], label: str) -> str:
    """Return the folder among these paths that has all of WordNet's files, such as `wordnet31/`.

    Raise InputError if there is none, or if there are several and none is NLTK's `wordnet/`.
    """
    present = set(names)
    prefixes = {name.removesuffix(file) for name in names for file in FILES if name.endswith(file)}
    lacks = {p: [file for file in FILES if p + file not in present] for p in sorted(prefixes)}
    complete = [p for p, missing in lacks.items() if not missing and p[-1:] in ("", "/")]
    if "wordnet/" in complete:  # This is NLTK's name for version 3.0.
        return "wordnet/"
    if len(complete) == 1:
        return complete[0]
    if complete:
        raise InputError(
            f"{label}: it holds several databases ({', '.join(complete)}); "
            "name the folder of one, unpacked if need be"
        )
    fewest = min(filter(None, lacks.values()), key=len, default=None)
    if fewest:
        raise InputError(
            f"{label}: the database lacks {', '.join(fewest)}; add them, or {INSTALL_REMEDY}"
        )
    raise InputError(
        f"{label}: there is no WordNet database there; name its folder, or {INSTALL_REMEDY}"
    )
