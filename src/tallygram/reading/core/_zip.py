"""Opens zip files: archives, and the packages that Office documents and EPUB books are."""

import lzma
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import IO

from tallygram.errors import InputError
from tallygram.reading.core._input_file import InputFile, UnreadableError

# What the standard library raises for a damaged or unusual zip file.
ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    KeyError,
    ValueError,
)
# These numbers are those of PKWARE's APPNOTE.TXT.
_ENCRYPTED_FLAG, _UTF8_FLAG, _UNICODE_PATH_FIELD = 1, 1 << 11, 0x7075
_READABLE_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_METHODS = {1: "Shrink", 6: "Implode", 9: "Deflate64", 93: "Zstandard", 95: "XZ", 98: "PPMd"}


@contextmanager
def open_zip(
    file: InputFile, kind: str, opened: IO[bytes] | None = None
) -> Iterator[zipfile.ZipFile]:
    """Open the file as a zip file. Errors in reading it are reported, with `kind` as its format.

    `opened` is the result of `file.seekable`, if the caller has that already.
    """
    with nullcontext(opened) if opened else file.seekable() as stream:
        try:
            with zipfile.ZipFile(stream) as package:
                if any(entry.flag_bits & _ENCRYPTED_FLAG for entry in package.infolist()):
                    raise file.encrypted(kind)
                for entry in package.infolist():
                    entry.filename = _decode_name(entry).replace("\\", "/")
                    package.NameToInfo[entry.filename] = entry
                yield package
        except InputError:
            raise
        except (*ZIP_ERRORS, OSError) as error:
            if "multiple disks" in str(error):
                what = "one part of a split zip file"
                raise UnreadableError(file.name, what, "unpack it and give the folder") from error
            raise file.damaged(kind, error) from error


def check_compression(file: InputFile, entry: zipfile.ZipInfo) -> None:
    """Refuse an entry that is compressed by a method that Python cannot unpack."""
    if entry.compress_type not in _READABLE_METHODS:
        method = _OTHER_METHODS.get(entry.compress_type, f"method {entry.compress_type}")
        remedy = "only Deflate, bzip2 and LZMA are read, so unpack it or zip it again"
        raise UnreadableError(file.name, f"a zip file that is compressed with {method}", remedy)


def read_part(file: InputFile, package: zipfile.ZipFile, name: str) -> bytes:
    """Return one file of a package. `zipfile` gives no more bytes than the package declares."""
    entry = package.getinfo(name)
    check_compression(file, entry)
    file.check_size(entry.file_size)
    with package.open(entry) as member:
        return b"".join(iter(lambda: member.read(1 << 22), b""))


def _decode_name(entry: zipfile.ZipInfo) -> str:
    """Return an entry's name. macOS and Linux write UTF-8 without the flag that says so."""
    if entry.flag_bits & _UTF8_FLAG:
        return entry.filename
    name, extra = entry.orig_filename.encode("cp437"), entry.extra
    while len(extra) >= 4:
        field, size = struct.unpack_from("<HH", extra)
        # This field has a version, the checksum of the name in a code page, and the name in UTF-8.
        if field == _UNICODE_PATH_FIELD and extra[4:9] == struct.pack("<BI", 1, zlib.crc32(name)):
            name = extra[9 : 4 + size] or name
        extra = extra[4 + size :]
    with suppress(UnicodeDecodeError):
        return unicodedata.normalize("NFC", name.decode().partition("\0")[0])
    return entry.filename
