"""Documents travel in blocks: a few megabytes of UTF-8 that one thread deals with at a time."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypeVar

from tallygram.basics._arrays import I64, offsets_of
from tallygram.errors import InputError
from tallygram.reading.io import _bytes
from tallygram.reading.io._bytes import LONGEST_LINE

DocumentId: TypeAlias = str | int

# What a space inside a token is written as, since spaces separate tokens in ARPA and in output.
VISIBLE_SPACE = "\u2581"
_SURROGATE = "[\ud800-\udfff]"

# An `InitVar` with a default is carried over by `dataclasses.replace`, but is hidden from `asdict`,
# `fields` and `repr`. Type checkers are told that it is an attribute, since `Document` stores it.
if TYPE_CHECKING:
    _T = TypeVar("_T")
    _Hidden: TypeAlias = Annotated[_T, InitVar]
else:
    _Hidden = InitVar
_HIDDEN_NAMES = ("_json", "_tokenized", "_plain_file", "_original", "_row", "_annotation")


@dataclass(frozen=True)
class Document:
    """A text with its id and labels.

    Args:
        id: a string or a whole number, by which results name the document.
        text: the text itself.
        labels: its topics, for training or evaluating a `TopicModel`. A str is one label.
        fields: the whole JSON object or table row that it came from; or what is known of its file.

    Example:
        >>> tg.Corpus.from_texts([tg.Document("r1", "Good fox.")]).document_ids
        ['r1']
    """

    id: DocumentId
    text: str
    labels: tuple[str, ...] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)
    # The line of JSON that it was read from, if any.
    _json: _Hidden[str] = ""
    # The text came as tokens; see `Block.tokenized`.
    _tokenized: _Hidden[bool] = False
    # The text is a file's, and none of the `fields`; see `Block.plain_file`.
    _plain_file: _Hidden[bool] = False
    # The markup that the text was taken from; or the Parquet file and row, from 1.
    _original: _Hidden[str] = ""
    _row: _Hidden[tuple[str, int] | None] = None
    _annotation: _Hidden[Mapping[str, list[str]] | None] = None

    def __post_init__(self, *hidden: object) -> None:
        if any(hidden):
            for name, value in zip(_HIDDEN_NAMES, hidden, strict=True):
                if value:
                    object.__setattr__(self, name, value)
        if self.labels:
            labels = (self.labels,) if isinstance(self.labels, str) else self.labels
            if labels is not self.labels or not "".join(map(str, labels)).isascii():
                composed = (unicodedata.normalize("NFC", str(label)) for label in labels)
                object.__setattr__(self, "labels", tuple(composed))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Document):
            return NotImplemented
        public = attrgetter("id", "text", "labels", "fields", "annotation")
        return public(self) == public(other)

    @property
    def annotation(self) -> Mapping[str, list[str]]:
        """From an annotated corpus: the `lemma`, `tag` or `upos` of each token of the text."""
        return self._annotation or {}

    @property
    def _is_running_text(self) -> bool:
        """Whether the text is a file or a part of one, rather than a field of a record."""
        return self._plain_file or not self.fields

    @property
    def _original_text(self) -> str:
        """The text as its file has it, with any markup."""
        return self._original or self.text


def running_text(
    name: DocumentId,
    text: str,
    fields: Mapping[str, Any],
    original: str = "",
    annotation: Mapping[str, list[str]] | None = None,
) -> Document:
    """A document whose fields say something about its text. With `annotation`, it is tokens."""
    return Document(
        name,
        text,
        fields=fields,
        _tokenized=annotation is not None,
        _plain_file=True,
        _original=original,
        _annotation=annotation,
    )


def with_fields(document: Document, fields: Mapping[str, Any]) -> Document:
    """The document with these fields in place of its own."""
    return replace(document, fields=fields, _plain_file=document._is_running_text)


def is_tokenized(item: object) -> bool:
    """Whether this is a document that came as tokens."""
    return isinstance(item, Document) and item._tokenized


class IdRun(NamedTuple):
    """The ids `name:first` and so on; or with no name, whole numbers."""

    name: str | None
    first: int
    size: int

    def ids(self) -> list[DocumentId]:
        """All of them."""
        numbers = range(self.first, self.first + self.size)
        return list(numbers) if self.name is None else [f"{self.name}:{n}" for n in numbers]


@dataclass(frozen=True)
class Block:
    """Documents in UTF-8: document i is `data[starts[i]:stops[i]]`.

    `ids` is a function, since most work never needs them. `records` has the same documents with
    their labels and fields, if the block was made from `Document`s.
    """

    data: bytes
    starts: I64
    stops: I64
    ids: Callable[[], Sequence[DocumentId]]
    records: Sequence[Document] = ()
    # The block is one piece of a long document, which goes on in the next block.
    unfinished: bool = False
    # The input has gone quiet, so this block's results should not wait for more.
    urgent: bool = False
    # The text came as tokens: a sentence a line, with spaces between. No tokenizer splits it again.
    tokenized: bool = False
    # It is a whole plain file or a piece of one, so its lines may be unrelated.
    plain_file: bool = False
    # The same ids as a run, if they are known to count up. An index stores them without a list.
    id_run: IdRun | None = None

    def plain_files(self) -> list[bool]:
        """For each document, whether it is a plain file or a piece of one."""
        return [each._plain_file for each in self.records] or [self.plain_file] * len(self.starts)

    def documents(self) -> Sequence[Document]:
        """The block's documents. If it is a piece of a long document, just that piece."""
        return self.records or [
            Document(
                name,
                self.data[start:stop].decode(),
                _tokenized=self.tokenized,
                _plain_file=self.plain_file,
            )
            for name, start, stop in zip(self.ids(), self.starts, self.stops, strict=True)
        ]


def whole_documents(blocks: Iterable[Block]) -> Iterator[Sequence[Document]]:
    """Each block's documents. The pieces of a long document are held back and given as one."""
    pieces: list[str] = []
    for block in blocks:
        documents = block.documents()
        if block.unfinished or pieces:
            pieces.append(documents[0].text)
        if not block.unfinished:
            yield [replace(documents[0], text="".join(pieces))] if pieces else documents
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
        return re.sub(_SURROGATE, "\ufffd", text).encode()


def packed_blocks(items: Iterable[Document | Block | None]) -> Iterator[Block]:
    """Gather documents into blocks, and pass ready blocks on. None marks a pause in the input."""
    held: list[Document] = []
    size = 0
    for item in items:
        if isinstance(item, Document):
            if held and item._tokenized != held[0]._tokenized:
                yield block_of(held)
                held, size = [], 0
            held.append(item)
            size += len(item.text) + 64
            if size < _bytes.CHUNK:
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


def block_of_strings(texts: Sequence[str], first: int) -> Block:
    """A block of plain strings, which need no `Document` each. Their ids count from `first`."""
    return Block(*_joined(texts), partial(range, first, first + len(texts)))


def with_texts(block: Block, texts: Sequence[str], tokenized: bool) -> Block:
    """The block with another text for each of its documents."""
    data, starts, stops = _joined(texts)
    return replace(block, data=data, starts=starts, stops=stops, records=(), tokenized=tokenized)


def _joined(texts: Sequence[str]) -> tuple[bytes, I64, I64]:
    """The texts end to end in UTF-8, and the bytes at which each starts and stops."""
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
        *_joined([document.text for document in documents]),
        ids.copy,
        documents,
        urgent=urgent,
        tokenized=bool(documents) and documents[0]._tokenized,
    )
