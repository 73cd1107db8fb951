"""The one place where a file's bytes become UTF-8 with LF line ends."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tallygram.errors import InputError, OptionError, _check_choice, _warn
from tallygram.reading._files import PAUSE, byte_chunks, display_name, peek
from tallygram.reading._sniffing import NotTextError, looks_binary, refuse_known_formats

# Token offsets within a block are 32-bit.
LONGEST_LINE = 1 << 30

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_HIGH_RUNS = re.compile(rb"[\x80-\xff]+")


class Coding(NamedTuple):
    """How a file's text was written."""

    encoding: str
    bom: bool

    def encode(self, text: str) -> bytes:
        """Another text written likewise; or in UTF-8, if the encoding lacks any of it."""
        try:
            return ("\ufeff" * self.bom + text).encode(self.encoding)
        except UnicodeEncodeError:
            return text.encode()


@dataclass(frozen=True)
class Decoding:
    """An encoding (None: find out), and what to do with bytes that are not valid in it.

    To write files back, give a dict as `verbatim`: line ends are then left as they are, and it
    gets each file's coding, under its display name.
    """

    encoding: str | None = None
    errors: str = "strict"
    verbatim: dict[str, Coding] | None = None

    def __post_init__(self) -> None:
        _check_choice("way to handle encoding errors", self.errors, ("strict", "replace"))
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise OptionError(
                f"unknown encoding {self.encoding!r}; try utf-8, utf-16, cp1252 or latin-1"
            ) from None


def line_chunks(path: str, decoding: Decoding) -> Iterator[bytes]:
    """A text file as chunks of whole lines, and PAUSE when a pipe runs dry."""
    held: list[bytes] = []
    size = 0
    tidy = _unix_lines if decoding.verbatim is None else bytes
    for chunk in _utf8_chunks(path, decoding):
        if cut := chunk.rfind(b"\n") + 1:
            yield tidy(b"".join([*held, memoryview(chunk)[:cut]]))
            held, size = [], 0
        elif chunk == PAUSE:
            yield PAUSE
        held.append(chunk[cut:])
        size += len(chunk) - cut
        if size > LONGEST_LINE:
            raise InputError(f"{display_name(path)}: a line is over 1 GiB long; add line breaks")
    if last := tidy(b"".join(held)):
        yield last


def text_lines(path: str, decoding: Decoding) -> Iterator[str]:
    """A text file's lines, without their line feeds."""
    for chunk in filter(None, line_chunks(path, decoding)):
        yield from chunk.decode().removesuffix("\n").split("\n")


def _unix_lines(lines: bytes) -> bytes:
    """Without CRLF, or the Ctrl-Z with which DOS marked the end of a file."""
    return (lines.replace(b"\r\n", b"\n") if b"\r" in lines else lines).removesuffix(b"\x1a")


def _utf8_chunks(path: str, decoding: Decoding) -> Iterator[bytes]:
    name = display_name(path)
    head, chunks = peek(byte_chunks(path), 2)
    refuse_known_formats(head, name)
    encoding = decoding.encoding or _marked_encoding(head) or _wide_encoding(head, name)
    if not encoding and looks_binary(head):
        raise NotTextError(name, "a binary file", "if it is text after all, name its --encoding")
    decoder = _Decoder(name, encoding, decoding.errors)
    old_mac, bom = None if decoding.verbatim is None else False, None
    for chunk in chunks:
        if chunk == PAUSE:
            yield PAUSE
        elif data := decoder.feed(chunk):
            if bom is None:
                data, bom = data.removeprefix(codecs.BOM_UTF8), data.startswith(codecs.BOM_UTF8)
            if old_mac is None and (b"\n" in data or b"\r" in data):
                old_mac = data.find(b"\n", 0, len(data) - 1) < 0 and b"\r" in data.rstrip(b"\r\n")
            yield data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if old_mac else data
    if data := decoder.feed(b""):
        yield data
    if decoding.verbatim is not None:
        decoding.verbatim[name] = Coding(decoder.encoding, bool(bom))


class _Decoder:
    """Recodes to UTF-8. With no encoding given, the first bytes beyond ASCII settle it."""

    def __init__(self, name: str, encoding: str | None, errors: str) -> None:
        self.name, self.errors = name, errors
        self.settled = bool(encoding) or errors == "replace"
        self.line = 1
        self.use(encoding or "utf-8")

    def use(self, encoding: str) -> None:
        self.encoding = codecs.lookup(encoding).name
        self.codec = codecs.getincrementaldecoder(encoding)(self.errors)

    def feed(self, chunk: bytes) -> bytes:
        """The UTF-8 of the next chunk. An empty one ends the file."""
        carried = self.codec.getstate()[0]
        try:
            text = self.codec.decode(chunk, final=not chunk)
        except UnicodeError as error:
            data = carried + chunk
            if self.settled or _is_mostly_utf8(data):
                raise self.refusal(error) from error
            self.settled = True
            self.use(_legacy_encoding(data))
            _warn(
                f"{self.name}: not UTF-8, so read as {self.encoding} (a guess); "
                "if that is wrong, name its --encoding"
            )
            return self.feed(data)
        self.settled = self.settled or not text.isascii()
        whole = not carried and not self.codec.getstate()[0]
        unchanged = whole and self.encoding == "utf-8" and self.errors == "strict"
        data = chunk if unchanged else text.encode(errors="replace")
        self.line += count_lines(data)
        return data

    def refusal(self, error: UnicodeError) -> InputError:
        line, what = self.line, "the text"
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(self.encoding, "replace").count("\n")
            what = f"byte 0x{error.object[error.start]:02x}"
        return InputError(
            f"{self.name}, line {line}: {what} is not valid {self.encoding}; name the right "
            "--encoding, or pass --encoding-errors replace to read such bytes as U+FFFD"
        )


def count_lines(data: bytes) -> int:
    """The number of line feeds; several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))


def _marked_encoding(head: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if head.startswith(bom)), None)


def _wide_encoding(head: bytes, name: str) -> str | None:
    """UTF-16 or UTF-32 with no BOM, which shows in the NULs that go with spaces and letters."""
    if head.count(0) < max(2, len(head) / 50):
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        plain = sum(character.isascii() for character in text)
        readable = "".join(text.split())[:-1].replace("\u200d", "")
        if plain > len(text) / 12 and readable.isprintable() and "\ufffd" not in readable:
            _warn(f"{name}: read as {encoding} (a guess); if that is wrong, name its --encoding")
            return encoding
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a few bad bytes, which a code page would turn to nonsense."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= bad


def _legacy_encoding(data: bytes) -> str:
    """Windows-1252 if the odd bytes stand singly among ASCII letters; else a detector's choice."""
    runs = _HIGH_RUNS.findall(data)
    western = "\ufffd" not in data.decode("cp1252", "replace")
    if western and sum(map(len, runs)) <= 1.5 * len(runs) + 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(data[: data.rfind(b"\n") + 1] or data).best()
    return match.encoding if match else "cp1252" if western else "latin-1"
