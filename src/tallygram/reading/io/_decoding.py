"""The one place where a file's bytes become UTF-8 with LF line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, NamedTuple

from tallygram.basics._bytes import count_lines, utf8_size
from tallygram.errors import InputError, OptionError, argument, check_choice, warn
from tallygram.reading.io import _detect_encoding
from tallygram.reading.io._bytes import (
    LONGEST_LINE,
    PAUSE,
    byte_chunks,
    display_name,
    peek,
)
from tallygram.reading.io._declared_encodings import declared_encoding, error_handler
from tallygram.reading.io._detect_format import NotTextError, looks_binary, refuse_known_formats

# The start of a UTF-8 character, without its last byte.
_CUT_SHORT = re.compile(rb"[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2}")
# A longer line waits on disk for its end, so that an endless one is refused in little memory.
_LONGEST_HELD = 1 << 27


class Coding(NamedTuple):
    """How and where a file's text was written."""

    encoding: str
    bom: bool
    path: str

    def encode(self, text: str) -> bytes:
        """A text in this encoding, with any BOM; or in UTF-8, if the encoding cannot hold it."""
        try:
            return ("\ufeff" * self.bom + text).encode(self.encoding, error_handler("strict"))
        except UnicodeEncodeError:
            return text.encode()


@dataclass(frozen=True)
class Decoding:
    """How to turn a file's bytes into text.

    Attributes:
        encoding: its name, or None to work it out.
        errors: "strict" refuses bytes that are not valid in it; "replace" reads them as U+FFFD.
        verbatim: give a dict in order to write files back. Line ends are then left as they are, and
            each file's `Coding` is put in the dict under its display name.
        warn: takes each warning in place of the user, with a summary that does not name the file.
        option: the flag that sets `encoding`, if any, for messages to recommend.
        lenience: likewise, the flag that sets `errors` to "replace".
        bad_bytes: what becomes of bytes that are not UTF-8, where that is expected. "keep" passes
            them on, as KenLM does; "keep if few" does so with a warning, unless they show another
            encoding; "mark" does the same in silence, for a reader that looks for them.
        language: that of the text, whose usual code pages are tried first.
    """

    encoding: str | None = None
    errors: str = "strict"
    verbatim: dict[str, Coding] | None = None
    warn: Callable[[str, str], None] | None = None
    option: str = "--encoding"
    lenience: str = ""
    bad_bytes: str = "refuse"
    language: str = "en"

    def __post_init__(self) -> None:
        check_choice("way to handle encoding errors", self.errors, ("strict", "replace"))
        if not _detect_encoding.is_encoding(self.encoding or "utf-8"):
            raise OptionError(
                f"unknown encoding {self.encoding!r}; try utf-8, utf-16, cp1252 or latin-1"
            )


# For a file whose encoding no option names.
WORKED_OUT = Decoding(option="")


def line_chunks(
    path: str, decoding: Decoding, raw: Iterator[bytes] | None = None, *, found: bool = False
) -> Iterator[bytes]:
    """A text file as chunks of whole lines, and PAUSE when a pipe runs dry.

    `raw` is the file's `byte_chunks`, if it has been opened already. `found` is as in `InputPath`.
    """
    tidy = _unix_lines if decoding.verbatim is None else bytes
    decoder = _Decoder(display_name(path), decoding)
    held: IO[bytes] = io.BytesIO()
    with ExitStack() as stack:

        def release() -> bytes:
            held.seek(0)
            data = held.read()
            held.seek(0)
            held.truncate()
            return data

        for chunk in _utf8_chunks(path, raw or byte_chunks(path), decoding, decoder, found):
            cut = chunk.rfind(b"\n") + 1
            if held.tell() + (chunk.find(b"\n") if cut else len(chunk)) > LONGEST_LINE:
                raise InputError(
                    f"{decoder.name}, line {decoder.line - count_lines(chunk)}: the line is over "
                    "1 GiB long; add line breaks"
                )
            if cut:
                yield tidy(b"".join([release(), memoryview(chunk)[:cut]]))
            elif chunk == PAUSE:
                yield PAUSE
            held.write(chunk[cut:])
            if held.tell() > _LONGEST_HELD and isinstance(held, io.BytesIO):
                import tempfile

                on_disk = stack.enter_context(tempfile.TemporaryFile())
                on_disk.write(held.getbuffer())
                held = on_disk
        if last := tidy(release()):
            yield last


def text_lines(path: str, decoding: Decoding, *, found: bool = False) -> Iterator[str]:
    """The lines of a list or of annotated text, without their ends.

    Such files are often joined from several, so line ends may be mixed and any line may have a BOM.
    """
    for chunk in filter(None, line_chunks(path, decoding, found=found)):
        text = chunk.decode().replace("\r", "\n").replace("\n\ufeff", "\n").lstrip("\ufeff")
        yield from text.removesuffix("\n").split("\n")


def _unix_lines(lines: bytes) -> bytes:
    """Without CRLF, even if converted twice, or the Ctrl-Z with which DOS ended a file."""
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n")
    return lines.rstrip(b"\x1a")


def _utf8_chunks(
    path: str, raw: Iterator[bytes], decoding: Decoding, decoder: "_Decoder", found: bool
) -> Iterator[bytes]:
    head, chunks = peek(raw, 2)
    refuse_known_formats(head, decoder.name)
    decoder.start(head, found)
    # Whether lines end in a bare CR, and whether the file has a BOM; each is None until it shows.
    old_mac = None if decoding.verbatim is None else False
    bom = None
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
        decoding.verbatim[decoder.name] = Coding(decoder.encoding, bool(bom), path)


class _Decoder:
    """Recodes to UTF-8. If nothing names the encoding, the first bytes beyond ASCII settle it."""

    def __init__(self, name: str, decoding: Decoding) -> None:
        self.name, self.decoding, self.errors = name, decoding, decoding.errors
        self.line = 1
        self.remedy = "save it as UTF-8"
        if decoding.option:
            self.remedy += f", or name its {argument(decoding.option, '`encoding`')}"

    def start(self, head: bytes, found: bool) -> None:
        """Choose an encoding by the first bytes.

        A file that was `found` in a folder or by a pattern is checked for being binary even if an
        encoding is given.
        """
        given = self.decoding.encoding and codecs.lookup(self.decoding.encoding).name
        encoding = _detect_encoding.marked_encoding(head) or self.unmarked(head, given, found)
        self.head, self.settled = head, bool(encoding)
        self.use(encoding or "utf-8")
        # ISO-2022 has only ASCII bytes, so it would pass for UTF-8.
        has_escapes = not encoding and self.decoding.bad_bytes != "keep" and b"\x1b$" in head
        if has_escapes and (declared := declared_encoding(head) or "").startswith("iso2022"):
            self.use_declared(declared)
        self.keeping = self.decoding.bad_bytes == "keep" and self.encoding == "utf-8"

    def unmarked(self, head: bytes, given: str | None, found: bool) -> str | None:
        """The encoding of a file with no byte-order mark; None if it is too early to tell."""
        if given and given.startswith(("utf-16", "utf-32")):
            return _detect_encoding.with_byte_order(given, head)
        wide = _detect_encoding.wide_encoding(head)
        if not wide and (found or not given) and looks_binary(head):
            raise NotTextError(
                self.name, "a binary file", f"if it is text after all, {self.remedy}"
            )
        if wide and not given:
            self.warn(f"read as {wide} (a guess)", f"; if that is wrong, {self.remedy}")
        elif given and (wide or ("utf-8" not in given and _detect_encoding.is_utf8(head))):
            self.warn(
                f"read as {given}, though it looks like {wide or 'utf-8'}",
                f"; leave out {argument('--encoding')} to have it worked out for each file",
            )
        return given or wide

    def warn(self, gist: str, rest: str) -> None:
        message = f"{self.name}: {gist}{rest}"
        if self.decoding.warn:
            self.decoding.warn(message, gist)
        else:
            warn(message)

    def use(self, encoding: str) -> None:
        """Decode with this encoding. Until that is settled, a bad byte is a sign of another."""
        self.encoding = codecs.lookup(encoding).name
        self.codec = codecs.getincrementaldecoder(encoding)(
            self.errors if self.settled else "strict"
        )

    def use_declared(self, encoding: str) -> None:
        """Settle on the encoding that the file's markup declares, and decode it as browsers do."""
        self.settled = True
        self.use(encoding)
        self.codec.errors = error_handler(self.errors)

    def feed(self, chunk: bytes) -> bytes:
        """The UTF-8 of the next chunk. An empty one ends the file."""
        if self.keeping:
            self.line += count_lines(chunk)
            return chunk
        carried = self.codec.getstate()[0]
        if chunk and self.encoding == "utf-8":
            data = carried + chunk
            # A character that is cut short waits for the rest, in the codec.
            if (size := utf8_size(data)) == len(data) or _CUT_SHORT.fullmatch(data, size):
                self.codec.setstate((data[size:], 0))
                data = data[:size]
                self.settled = self.settled or not data.isascii()
                self.line += count_lines(data)
                return data
        try:
            text = self.codec.decode(chunk, final=not chunk)
        except UnicodeError as error:
            data = carried + chunk
            if not self.settled and (declared := declared_encoding(self.head)):
                self.use_declared(declared)
            elif self.errors == "replace" and self.codec.errors == "strict":
                self.settled = True
                self.use("utf-8")
            elif self.settled or _detect_encoding.is_mostly_utf8(data):
                return self.kept(data, error)
            else:
                self.settled = True
                self.use(_detect_encoding.legacy_encoding(data, self.decoding.language))
                word = _detect_encoding.telling_word(data, self.encoding)
                self.warn(
                    f"not UTF-8, so read as {self.encoding} (a guess)",
                    f", which gives {word!r}; if that is wrong, {self.remedy}",
                )
            return self.feed(data)
        self.settled = self.settled or not text.isascii()
        data = text.encode(errors="replace")
        self.line += count_lines(data)
        return data

    def kept(self, data: bytes, error: UnicodeError) -> bytes:
        """The data with its bad bytes, if such may be kept; they are not looked for again."""
        line, what = self.line, "the text"
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(self.encoding, "replace").count("\n")
            what = f"byte 0x{error.object[error.start]:02x}"
        problem = f"{self.name}, line {line}: {what} is not valid {self.encoding}"
        if self.decoding.bad_bytes == "refuse" or self.encoding != "utf-8":
            lenience = self.decoding.lenience
            others = lenience and f". With {argument(lenience)}, such bytes are read as U+FFFD"
            raise InputError(f"{problem}; mend it, or {self.remedy}{others}") from error
        if self.decoding.bad_bytes != "mark":
            warn(f"{problem}; such bytes are kept as they are, or else {self.remedy}")
        self.keeping = True
        return self.feed(data)
