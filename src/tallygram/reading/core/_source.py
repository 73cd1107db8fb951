"""What the library works on, whatever a user passed: documents that come in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain

from tallygram.errors import InputError
from tallygram.reading.core._blocks import Block, Document, whole_documents


class Source(ABC):
    """Documents from files or from memory. `source_of` makes one of anything that a user passes."""

    @property
    def name(self) -> str:
        """What a message calls the documents."""
        return "the input"

    @property
    def tokenized(self) -> bool:
        """Whether the documents came as tokens, which no tokenizer splits again."""
        return False

    def in_language(self, language: str) -> "Source":
        """The same, where the language may guide a guess at an encoding."""
        return self

    def unguessed(self) -> "Source":
        """The same, but that a plain file is never taken for markup because of how it looks."""
        return self

    def asking(self, names: Iterable[str]) -> "Source":
        """The same, ready for these fields to be looked up."""
        return self

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """The documents in blocks. If they come from an iterator, this works only once."""

    def __iter__(self) -> Iterator[Document]:
        return chain.from_iterable(whole_documents(self.blocks()))


def no_text(source: str) -> InputError:
    """The error for input that gives nothing to work on."""
    return InputError(f"{source}: it is empty or has no words; give some text")
