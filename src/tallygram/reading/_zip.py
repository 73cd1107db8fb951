"""Opens zip files: archives, and the packages that Office documents and EPUB books are."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tallygram.errors import InputError
from tallygram.reading._input_file import InputFile

# What the standard library raises for a damaged or unusual zip file.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, KeyError, ValueError)


@contextmanager
def open_zip(file: InputFile, kind: str) -> Iterator[zipfile.ZipFile]:
    """Open the file as a zip file. Errors in reading it are reported, with `kind` as its format."""
    with file.seekable() as stream:
        try:
            with zipfile.ZipFile(stream) as package:
                if any(entry.flag_bits & 1 for entry in package.infolist()):
                    raise file.encrypted(kind)
                yield package
        except InputError:
            raise
        except (*ZIP_ERRORS, OSError) as error:
            raise file.damaged(kind, error) from error


def read_part(file: InputFile, package: zipfile.ZipFile, name: str) -> bytes:
    """Return one file of a package. `zipfile` gives no more bytes than the package declares."""
    file.check_size(package.getinfo(name).file_size)
    with package.open(name) as member:
        return b"".join(iter(lambda: member.read(1 << 22), b""))
