"""Documents travel in blocks: a few megabytes of UTF-8 that one thread deals with at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

from tallygram._arrays import I64, offsets_of
from tallygram.errors import InputError
from tallygram.reading import _files
from tallygram.reading._decoding import LONGEST_LINE

DocumentId: TypeAlias = str | int

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class Document:
    """A text with its id and labels. `fields` is the whole JSON object or CSV row it came from."""

    id: DocumentId
    text: str
    labels: tuple[str, ...] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)
    _json: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True)
class Block:
    """Document i is `data[starts[i]:stops[i]]`. Ids are made only for those who ask."""

    data: bytes
    starts: I64
    stops: I64
    ids: Callable[[], Sequence[DocumentId]]
    records: Sequence[Document] = ()
    # The block is one piece of a long document, which goes on in the next block.
    unfinished: bool = False
    # The input has gone quiet, so this block's results should not wait for more.
    urgent: bool = False

    def documents(self) -> Sequence[Document]:
        """The documents, or the piece of one."""
        return self.records or [
            Document(name, self.data[start:stop].decode())
            for name, start, stop in zip(self.ids(), self.starts, self.stops, strict=True)
        ]


def whole_documents(blocks: Iterable[Block]) -> Iterator[Sequence[Document]]:
    """The documents of each block that finishes any, with a long one's pieces joined."""
    pieces: list[str] = []
    for block in blocks:
        documents = block.documents()
        if block.unfinished or pieces:
            pieces.append(documents[0].text)
        if not block.unfinished:
            yield [Document(documents[0].id, "".join(pieces))] if pieces else documents
            pieces = []


def utf8(text: str) -> bytes:
    """The text's bytes. Half a surrogate pair becomes U+FFFD, which keeps every offset right."""
    if not isinstance(text, str):
        raise TypeError(f"a text must be a str, not {type(text).__name__}")
    if len(text) > LONGEST_LINE // 2:
        raise InputError("a text is over 512 Mi characters long; pass it in parts, or as a file")
    try:
        return text.encode()
    except UnicodeEncodeError:
        return _SURROGATE.sub("\ufffd", text).encode()


def pack(items: Iterable[Document | Block | None]) -> Iterator[Block]:
    """Gather documents into blocks, and pass ready blocks on. None marks a pause in the input."""
    held: list[Document] = []
    size = 0
    for item in items:
        if isinstance(item, Document):
            held.append(item)
            size += len(item.text) + 64
            if size < _files.CHUNK:
                continue
        if held:
            yield block_of(held, urgent=item is None)
            held, size = [], 0
        elif item is None:
            yield block_of([], urgent=True)
        if isinstance(item, Block):
            yield item
    if held:
        yield block_of(held)


def pack_texts(texts: Iterable[str | Document]) -> Iterator[Block]:
    """As `pack`, with ids that count from 0 for plain strings, which need no `Document` each."""
    held: list[Any] = []
    first = size = 0

    def block() -> Block:
        if set(map(type, held)) != {str}:
            return block_of(list(numbered(held, first)))
        return Block(*_joined(held), partial(range, first, first + len(held)))

    for text in texts:
        if not isinstance(text, (str, Document)):
            raise TypeError(
                f"a text must be a str or a Document, not a {type(text).__name__}; use "
                "Corpus.from_tokens for lists of tokens, and Documents for a list of files"
            )
        held.append(text)
        size += len(text.text if isinstance(text, Document) else text) + 64
        if size >= _files.CHUNK:
            yield block()
            held, first, size = [], first + len(held), 0
    if held:
        yield block()


def numbered(texts: Iterable[str | Document], first: int) -> Iterator[Document]:
    """Documents as they are, and strings with their place as their id."""
    for number, text in enumerate(texts, first):
        yield text if isinstance(text, Document) else Document(number, text)


def _joined(texts: Sequence[str]) -> tuple[bytes, I64, I64]:
    whole = "".join(texts)
    if whole.isascii():
        offsets = offsets_of(list(map(len, texts)))
        return utf8(whole), offsets[:-1], offsets[1:]
    encoded = list(map(utf8, texts))
    offsets = offsets_of(list(map(len, encoded)))
    return b"".join(encoded), offsets[:-1], offsets[1:]


def block_of(documents: Sequence[Document], urgent: bool = False) -> Block:
    """One block that holds these documents."""
    ids = [document.id for document in documents]
    return Block(
        *_joined([document.text for document in documents]), ids.copy, documents, urgent=urgent
    )
