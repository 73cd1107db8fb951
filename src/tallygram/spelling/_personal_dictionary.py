"""Reads and writes the personal dictionary, which lists the words that a user has accepted."""

import re
from pathlib import Path

from tallygram.errors import InputError, OptionError, OutputError
from tallygram.storage._atomic import replace_atomically
from tallygram.storage._locking import lock_file
from tallygram.storage._user_folders import data_folder

# Aspell's first line gives the format, the language, the number of words and perhaps the encoding.
_ASPELL_HEADER = re.compile(rb"(personal_ws-\S+ \S+) \d+ *(\S*)[ \r]*(?:\n|\Z)")


class PersonalWords:
    """A personal dictionary file, which several programs may share.

    It has one word on each line, either in UTF-8 or after Aspell's header. With no `path`, it is
    the language's file in the user's data folder, if there is such a folder.
    """

    def __init__(self, path: str | None, language: str) -> None:
        folder = data_folder()
        try:
            self._path = (
                Path(path).expanduser() if path else folder and folder / f"words-{language}.txt"
            )
        except RuntimeError:
            raise OptionError(f"{path}: there is no such home folder; give the full path") from None
        self._language = language
        self._unsaved: list[str] = []
        self._stamp: tuple[int, ...] | None = None
        self.saved: list[str] = []
        self.refresh()

    def refresh(self) -> bool:
        """Read the file again if it has changed, and return whether it had."""
        try:
            status = self._path and self._path.stat()
        except OSError:
            status = None
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns) if status else ()
        if stamp == self._stamp:
            return False
        self._stamp = stamp
        lines = _read_header_and_lines(self._path)[1] if self._path else []
        # Hunspell's lists put flags after a slash, and a star before a word that is forbidden.
        entries = (line.partition("/")[0] for line in lines if not line.startswith(("*", "#")))
        self.saved = [word for entry in entries for word in entry.split()]
        return True

    def add(self, word: str) -> None:
        """Keep a word for the next `save`."""
        self._unsaved.append(word)

    def save(self) -> None:
        """Add the new words to the file's current contents, keeping other editors' additions."""
        if not self._unsaved:
            return
        if self._path is None:
            raise OutputError(
                "personal words cannot be saved, as there is no home folder; name a file with -p"
            )
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with lock_file(self._path):
                header, lines = _read_header_and_lines(self._path)
                if not (header or lines) and self._path.suffix == ".pws":
                    header = f"personal_ws-1.1 {self._language}"
                lines += [word for word in dict.fromkeys(self._unsaved) if word not in lines]
                if header:
                    lines.insert(0, f"{header} {len(lines)} utf-8")
                with replace_atomically(self._path) as file:
                    file.write("".join(line + "\n" for line in lines).encode())
        except OutputError:
            raise
        except OSError as error:
            raise OutputError(
                f"{self._path}: cannot be written ({error.strerror}); name another file with -p"
            ) from error
        self._unsaved.clear()


def _read_header_and_lines(path: Path) -> tuple[str, list[str]]:
    """Return the format and language from the file's Aspell header, or "", and its other lines."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return "", []
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); name another file with -p"
        ) from error
    header = _ASPELL_HEADER.match(data)
    encoding = (header[2].decode("latin-1") or "iso-8859-1") if header else "utf-8"
    try:
        text = data[header.end() if header else 0 :].decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"{path}: the personal words cannot be read as {encoding}; convert the file to UTF-8"
        ) from error
    return header[1].decode("latin-1") if header else "", text.removeprefix("\ufeff").splitlines()
