"""The fields that a file gets from outside: from a table of metadata, and from its folders."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tallygram.errors import InputError
from tallygram.reading.core._blocks import Document
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._detect_format import NoFieldError
from tallygram.storage._remote import is_url

_NAME_COLUMNS = ("file", "filename", "file name", "file_name", "path", "document", "name", "id")


@dataclass(frozen=True)
class FileFields:
    """Where to find fields for each file.

    Attributes:
        table: the file of metadata, if any.
        rows: its rows by the file name that each gives.
        folders: the names of fields for the last folders of a file's path.
        roots: the inputs. Only the folders within one count for those fields.
        implied: which of `file` and `folder` to add.
    """

    table: str | None = None
    rows: Mapping[str, Document] = field(default_factory=dict)
    folders: tuple[str, ...] = ()
    roots: Sequence[str] = ()
    implied: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.table or self.folders or self.implied)

    def asking(self, names: Iterable[str]) -> "FileFields":
        """The same, with `file` and `folder` if they are among these names."""
        if not (asked := {name.partition(":")[0] for name in names}):
            return self
        from tallygram.reading.fields._values import PATH_FIELDS

        return replace(self, implied=self.implied | (asked & set(PATH_FIELDS)))

    def of(self, path: str) -> tuple[dict[str, Any], Document | None]:
        """A file's fields from its path, and its row of the table if it has one."""
        from tallygram.reading.fields._values import path_fields

        whole = whole_name(path)
        parts = whole.split("/")
        fields = {
            key: value for key, value in path_fields("/".join(parts)).items() if key in self.implied
        }
        root = next((each for each in self.roots if whole.startswith(f"{each}/")), "")
        if len(within := whole.removeprefix(root).split("/")[1:-1]) >= len(self.folders):
            fields |= dict(zip(reversed(self.folders), reversed(within), strict=False))
        stems = [parts[-1], *(parts[-1].rsplit(".", dots)[0] for dots in (1, 2))]
        names = (
            "/".join([*parts[start:-1], stem]) for start in range(len(parts)) for stem in stems
        )
        return fields, next((self.rows[name] for name in names if name in self.rows), None)


def rows_by_name(table: str, read: Callable[[str], Iterable[Document]]) -> dict[str, Document]:
    """A table's rows. `read` gives them with the named column as their text."""
    for column in _NAME_COLUMNS:
        try:
            listed = list(read(column))
        except NoFieldError:
            continue
        rows = {_key(row.text): row for row in listed if row.fields and row.text.strip()}
        if rows and len(rows) < sum(bool(row.text.strip()) for row in listed):
            twice = next(row.text for row in listed if rows.get(_key(row.text), row) is not row)
            raise InputError(f"{display_name(table)}: two rows are for {twice!r}; remove one")
        if rows:
            return rows
    raise InputError(f"{display_name(table)}: no column has the files' names; name that one `file`")


def whole_name(path: str) -> str:
    """A path from the top, as it is compared."""
    whole = path if is_url(path) else os.path.abspath(path)  # noqa: PTH100 (links stay)
    return _key(display_name(whole)).removesuffix("/")


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip().replace("\\", "/")).removeprefix("./")
