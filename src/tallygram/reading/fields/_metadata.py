"""Gives each file its fields from a table of metadata and from the folders in its path."""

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
    """The sources of the fields that are added to each file's documents.

    Attributes:
        table: the path of the metadata table, if any.
        rows: the table's rows, by the file name that each gives.
        folders: the names of the fields whose values are the last folders of a file's path.
        roots: the paths of the inputs. Only folders below one of these count for `folders`.
        implied: which of the fields `file` and `folder` to add.
    """

    table: str | None = None
    rows: Mapping[str, Document] = field(default_factory=dict)
    folders: tuple[str, ...] = ()
    roots: Sequence[str] = ()
    implied: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.table or self.folders or self.implied)

    def with_path_fields(self, names: Iterable[str]) -> "FileFields":
        """Return a copy that also adds the fields `file` and `folder` if `names` has them."""
        if not (asked := {name.partition(":")[0] for name in names}):
            return self
        from tallygram.reading.fields._values import PATH_FIELDS

        return replace(self, implied=self.implied | (asked & set(PATH_FIELDS)))

    def of(self, path: str) -> tuple[dict[str, Any], Document | None]:
        """Return the fields from a file's path, and its row of the metadata table or None."""
        from tallygram.reading.fields._values import path_fields

        whole = normalize_path(path)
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
    """Return the rows of a metadata table by the file name that each gives.

    `read` takes a column's name, and returns the rows as documents with that column as their text.
    """
    for column in _NAME_COLUMNS:
        try:
            listed = list(read(column))
        except NoFieldError:
            continue
        rows = {_normalize_name(row.text): row for row in listed if row.fields and row.text.strip()}
        if rows and len(rows) < sum(bool(row.text.strip()) for row in listed):
            twice = next(
                row.text for row in listed if rows.get(_normalize_name(row.text), row) is not row
            )
            raise InputError(f"{display_name(table)}: two rows are for {twice!r}; remove one")
        if rows:
            return rows
    raise InputError(f"{display_name(table)}: no column has the files' names; name that one `file`")


def normalize_path(path: str) -> str:
    """Return a file's absolute path or URL, normalized for comparison."""
    whole = path if is_url(path) else os.path.abspath(path)  # noqa: PTH100 (links stay)
    return _normalize_name(display_name(whole)).removesuffix("/")


def _normalize_name(name: str) -> str:
    """Normalize a file name for comparison: NFC, forward slashes, and no leading `./`."""
    return unicodedata.normalize("NFC", name.strip().replace("\\", "/")).removeprefix("./")
