"""The one way in: from whatever a user passes as text to a `Source`.

Higher layers register their own types, such as `Corpus` and `Index`, with `source_of`.
"""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, singledispatch
from itertools import chain, islice
from typing import Any, Protocol, TypeAlias

import numpy as np

from tallygram.errors import warn
from tallygram.reading._file_set import FileSet, find_inputs
from tallygram.reading._in_memory import (
    Frame,
    InMemory,
    document_of,
    frame_documents,
    is_missing,
    is_record,
    is_token_list,
    keyed_documents,
)
from tallygram.reading.core._blocks import VISIBLE_SPACE, Document, is_tokenized
from tallygram.reading.core._source import Source
from tallygram.storage._remote import is_url, is_web


class Tokens(Protocol):
    """A `Corpus`, which this layer cannot name."""

    @property
    def n_sentences(self) -> int: ...
    def sentences(self) -> Iterator[list[str]]: ...


_Text: TypeAlias = str | Document | Sequence[str] | Mapping[str, Any] | None
# All that is taken wherever text is expected. docs/python.md has a table of how each is read.
Texts: TypeAlias = (
    str
    | os.PathLike[str]
    | Document
    | Iterable[_Text]
    | Iterable[os.PathLike[str]]
    | Mapping[Any, _Text]
    | Frame
    | Tokens
)

_FILE_NAME = re.compile(r"\S*(\w[/\\]\S*|\.\w{2,6})")
_LONGEST_NAME = 250


@singledispatch
def source_of(texts: object) -> Source:
    """The documents that an argument stands for. Call it once, as it may look into an iterator.

    Raises:
        TypeError: it is no kind of text.
    """
    if isinstance(texts, Source):
        return texts
    if isinstance(texts, os.PathLike):
        return FileSet(find_inputs(texts))
    if isinstance(texts, str):
        if names_a_file(texts):
            warn(f"{texts!r} is taken as the text itself; to read it, pass tg.Documents({texts!r})")
        return InMemory([texts])
    return collection_source([texts] if isinstance(texts, Document) else texts)


def collection_source(texts: Any, field: str | None = None) -> Source:
    """The source for a list, dict or table of texts. `field` names a record's or row's text."""
    key = field or "text"
    if isinstance(texts, Mapping) and key in texts and len(texts) > 1:
        texts = _with_text_key(texts, key)
    elif isinstance(texts, Mapping) and len(texts) == 1 and _text_among(*texts.values()):
        (texts,) = texts.values()
    elif isinstance(texts, np.ndarray) and texts.shape[1:] == (1,):
        texts = texts[:, 0]
    if hasattr(texts, "columns"):
        texts = _Afresh(partial(frame_documents, texts, field))
    elif hasattr(texts, "items"):
        keyed = texts
        texts = _Afresh(lambda: keyed_documents(keyed.items(), key))
    elif hasattr(texts, "to_pylist"):
        texts = texts.to_pylist()
    elif isinstance(texts, bytes) or not isinstance(texts, Iterable):
        remedy = "decode it first" if isinstance(texts, bytes) else "give a str, a list or a Path"
        raise TypeError(f"text cannot be of the type {type(texts).__name__}; {remedy}")

    first, texts = _first_of(texts)
    if isinstance(first, os.PathLike):
        return FileSet(find_inputs(texts))
    _warn_of_slips(first, texts)
    if is_record(first):
        first = document_of(first, 0, key)
    return InMemory(texts, key, as_tokens=is_token_list(first) or is_tokenized(first))


def _with_text_key(mapping: Mapping[Any, Any], key: str) -> Any:
    """A dict with the key `text` may be columns or one record, rather than texts by their ids."""
    sizes = {len(value) if is_token_list(value) else None for value in mapping.values()}
    if len(sizes) == 1 and None not in sizes:
        return [dict(zip(mapping, row, strict=True)) for row in zip(*mapping.values(), strict=True)]
    warn(
        f"the dict is taken for {len(mapping):,} texts, of which one has the id {key!r}; "
        "if it is one record, put it in a list"
    )
    return mapping


class _Afresh:
    """Documents that are made again each time that they are gone through."""

    def __init__(self, make: Callable[[], Iterator[Document]]) -> None:
        self.make = make

    def __iter__(self) -> Iterator[Document]:
        return self.make()


def _first_of(items: Iterable[Any]) -> tuple[Any, Iterable[Any]]:
    """The first item that is not missing or empty, if any; and all the items again."""
    iterator, taken = iter(items), []
    for item in iterator:
        taken.append(item)
        if not is_missing(item) and not (isinstance(item, Document) and not item.text):
            break
    again = chain(taken, iterator) if isinstance(items, Iterator) else items
    return taken[-1] if taken else None, again


def _warn_of_slips(first: Any, items: Iterable[Any]) -> None:
    """Warn if the first item shows that the items are probably not what they are taken for."""
    if isinstance(first, Document) and not first.fields:
        first = (
            first.text.replace(" ", "\n").replace(VISIBLE_SPACE, " ").split("\n")
            if is_tokenized(first)
            else first.text
        )
    if isinstance(first, str) and _FILE_NAME.fullmatch(first[:_LONGEST_NAME]):
        if names_a_file(first):
            warn(f"{first!r} is taken as the text itself; to read files, pass tg.Documents([...])")
    elif long := _text_among(first):
        warn(
            f"{long[:40]!r} is taken as one token, since it stands in a list within a list or "
            "dict; give texts as a flat list or a dict of str, or use Corpus.from_tokens"
        )
    elif isinstance(first, str) and isinstance(items, list):
        sample = [each for each in items[:200] if isinstance(each, str)]
        if len(sample) > 10 and ("." in sample or "," in sample) and " " not in "".join(sample):
            warn(
                "each item is taken for a whole text, though they look like tokens; give tokens "
                "as a list for each sentence"
            )


def _text_among(tokens: Any) -> str | None:
    """A token that looks like a whole text, as in (id, text) pairs or lists of paragraphs."""
    if not is_token_list(tokens) or isinstance(tokens, Iterator):
        return None
    sample = islice(tokens, 1000)
    return next((t for t in sample if isinstance(t, str) and len(t.split(None, 2)) > 2), None)


def listed_words(words: Iterable[str]) -> list[str]:
    """A user's collection of words as a list. A table would give the names of its columns."""
    if hasattr(words, "columns"):
        raise TypeError("a table is no list of words; give one of its columns")
    return list(words)


def names_a_file(text: str) -> bool:
    """Whether a string that was given as text is the name of a file or folder."""
    if len(text) > _LONGEST_NAME or "\n" in text or not any(map(str.isalnum, text)):
        return False
    if is_url(text):
        return not is_web(text) and len(text.split()) == 1
    if "*" in text and _FILE_NAME.fullmatch(text):
        return any(glob.iglob(text))  # noqa: PTH207
    return os.path.lexists(text)


def one_text(text: str) -> Source:
    """The source for one string, with no warning if a file happens to have that name."""
    if not isinstance(text, str):
        raise TypeError(f"the text must be one str, not {type(text).__name__}")
    return InMemory([text])
