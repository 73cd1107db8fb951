"""What a reader is given, and what it gives back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

from tallygram.errors import OptionError, check_choice, check_range
from tallygram.reading.core._blocks import Block, Document
from tallygram.reading.io._detect_format import NotTextError
from tallygram.storage._remote import is_url

# Documents, or blocks of them; and None wherever a pipe has gone quiet.
Items: TypeAlias = Iterator[Document | Block | None]

# The most bytes of a file that is parsed as a whole, once it is unpacked.
LARGEST_WHOLE = 1 << 29


class UnreadableError(NotTextError):
    """The file is damaged, encrypted or too large. In a folder it is passed over."""

    def __str__(self) -> str:
        return f"{self.args[0]}: this is {self.what}; {self.remedy}"


class ArchiveError(UnreadableError):
    """The archive itself is at fault, and not just the file in it that was being read."""


@dataclass(frozen=True)
class ReaderOptions:
    """The arguments of `Documents` that readers heed. `fields` is its `field`, as a tuple."""

    fields: tuple[str, ...] = ("text",)
    lines: bool = False
    sheet: str | int | None = None
    skip_rows: int = 0
    on_error: str = "stop"

    def __post_init__(self) -> None:
        check_choice("way to handle bad lines", self.on_error, ("stop", "skip"))
        check_range("skip_rows", self.skip_rows, 0)
        if not self.fields:
            raise OptionError("name at least one field that holds the text")


class InputFile(NamedTuple):
    """A file that is being read.

    Attributes:
        name: what messages and ids call it.
        chunks: for a format of text, its UTF-8 as whole lines; for any other, its bytes.
        path: where it is, if it can be opened again as it is.
    """

    name: str
    chunks: Iterator[bytes]
    options: ReaderOptions
    path: str | None = None

    def whole(self) -> bytes:
        """All the chunks as one."""
        held = bytearray()
        for chunk in self.chunks:
            held += chunk
            self.check_size(len(held))
        return bytes(held)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The file itself if it is local and not compressed, and else a temporary copy."""
        import tempfile

        if self.path and not is_url(self.path):
            with Path(self.path).open("rb") as file:
                yield file
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(self.chunks)
            copy.seek(0)
            yield copy

    def check_size(self, size: int) -> None:
        """Refuse more bytes than are parsed as a whole."""
        if size > LARGEST_WHOLE:
            what = f"over {LARGEST_WHOLE >> 20} MiB when unpacked"
            raise UnreadableError(self.name, what, "split it, or save it as text or JSON Lines")

    def damaged(self, kind: str, reason: object) -> UnreadableError:
        """The error for a file that its library cannot read."""
        what = f"a damaged {kind} ({' '.join(str(reason).split())[:150]})"
        return UnreadableError(self.name, what, "copy or save it again")

    def encrypted(self, kind: str) -> UnreadableError:
        """The error for a file that needs a password."""
        return UnreadableError(self.name, f"an encrypted {kind}", "save a copy with no password")
