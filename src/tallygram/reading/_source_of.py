"""Converts whatever a user passes as text to a `Source`. Every function takes its input this way.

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
    """The protocol of a `Corpus`, which this layer cannot import."""

    @property
    def n_sentences(self) -> int: ...
    def sentences(self) -> Iterator[list[str]]: ...


_Text: TypeAlias = str | Document | Sequence[str] | Mapping[str, Any] | None
# These are the types that are accepted wherever text is expected. docs/python.md has a table of how
# each is read.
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
# A longer phrase is looked for on the disk only if it has a slash or a suffix, as that takes time.
_MOST_WORDS_IN_BARE_NAME = 3


@singledispatch
def source_of(texts: object) -> Source:
    """Return the `Source` for a user's argument.

    Call this only once for an argument, since it may take the first items from an iterator.

    Raises:
        TypeError: the argument is not any kind of text.
    """
    if isinstance(texts, Source):
        return texts
    if isinstance(texts, os.PathLike):
        return FileSet(find_inputs(texts))
    if isinstance(texts, str):
        if is_file_name(texts):
            warn(f"{texts!r} is taken as the text itself; to read it, pass tg.Documents({texts!r})")
        return InMemory([texts])
    return collection_source([texts] if isinstance(texts, Document) else texts)


def collection_source(texts: Any, field: str | None = None) -> Source:
    """Return the source for a list, dict or table. `field` names the text of a record or row."""
    key = field or "text"
    if isinstance(texts, Mapping) and key in texts and len(texts) > 1:
        texts = _interpret_dict_with_text_key(texts, key)
    elif (
        isinstance(texts, Mapping) and len(texts) == 1 and _find_text_among_tokens(*texts.values())
    ):
        (texts,) = texts.values()
    elif isinstance(texts, np.ndarray) and texts.shape[1:] == (1,):
        texts = texts[:, 0]
    if hasattr(texts, "columns"):
        texts = _Reiterable(partial(frame_documents, texts, field))
    elif hasattr(texts, "items"):
        keyed = texts
        texts = _Reiterable(lambda: keyed_documents(keyed.items(), key))
    elif hasattr(texts, "to_pylist"):
        texts = texts.to_pylist()
    elif isinstance(texts, bytes) or not isinstance(texts, Iterable):
        remedy = "decode it first" if isinstance(texts, bytes) else "give a str, a list or a Path"
        raise TypeError(f"text cannot be of the type {type(texts).__name__}; {remedy}")

    first, texts = _peek_first_item(texts)
    if isinstance(first, os.PathLike):
        return FileSet(find_inputs(texts))
    _warn_of_mistaken_input(first, texts)
    if is_record(first):
        first = document_of(first, 0, key)
    return InMemory(texts, key, as_tokens=is_token_list(first) or is_tokenized(first))


def _interpret_dict_with_text_key(mapping: Mapping[Any, Any], key: str) -> Any:
    """Interpret a dict that has the text field among its keys.

    If its values are columns of equal length, return its rows as records. Otherwise return it
    unchanged, as texts by their ids, and warn that it may have been meant as one record.
    """
    sizes = {len(value) if is_token_list(value) else None for value in mapping.values()}
    if len(sizes) == 1 and None not in sizes:
        return [dict(zip(mapping, row, strict=True)) for row in zip(*mapping.values(), strict=True)]
    warn(
        f"the dict is taken for {len(mapping):,} texts, of which one has the id {key!r}; "
        "if it is one record, put it in a list"
    )
    return mapping


class _Reiterable:
    """An iterable that calls a function for new documents each time that it is iterated."""

    def __init__(self, make: Callable[[], Iterator[Document]]) -> None:
        self.make = make

    def __iter__(self) -> Iterator[Document]:
        return self.make()


def _peek_first_item(items: Iterable[Any]) -> tuple[Any, Iterable[Any]]:
    """Return the first item that is not missing or empty, and an iterable of all the items."""
    iterator, taken = iter(items), []
    for item in iterator:
        taken.append(item)
        if not is_missing(item) and not (isinstance(item, Document) and not item.text):
            break
    again = chain(taken, iterator) if isinstance(items, Iterator) else items
    return taken[-1] if taken else None, again


def _warn_of_mistaken_input(first: Any, items: Iterable[Any]) -> None:
    """Warn if the items look like file names, texts given as tokens, or tokens given as texts."""
    if isinstance(first, Document) and not first.fields:
        first = (
            first.text.replace(" ", "\n").replace(VISIBLE_SPACE, " ").split("\n")
            if is_tokenized(first)
            else first.text
        )
    if isinstance(first, str) and _FILE_NAME.fullmatch(first[:_LONGEST_NAME]):
        if is_file_name(first):
            warn(f"{first!r} is taken as the text itself; to read files, pass tg.Documents([...])")
    elif long := _find_text_among_tokens(first):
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


def _find_text_among_tokens(tokens: Any) -> str | None:
    """Return the first supposed token that has three or more words, or None.

    Such a token shows that (id, text) pairs or lists of paragraphs were passed by mistake.
    """
    if not is_token_list(tokens) or isinstance(tokens, Iterator):
        return None
    sample = islice(tokens, 1000)
    return next((t for t in sample if isinstance(t, str) and len(t.split(None, 2)) > 2), None)


def to_word_list(words: Iterable[str]) -> list[str]:
    """Return a user's words as a list. Refuse a table, which would give its column names."""
    if hasattr(words, "columns"):
        raise TypeError("a table is no list of words; give one of its columns")
    return list(words)


def is_file_name(text: str) -> bool:
    """Return whether a string that was given as text seems to name a file or folder.

    It does if it is a path that exists, a pattern with `*` that matches one, or a URL that is not a
    web address.
    """
    if len(text) > _LONGEST_NAME or "\n" in text or not any(map(str.isalnum, text)):
        return False
    if is_url(text):
        return not is_web(text) and len(text.split()) == 1
    if "*" in text and _FILE_NAME.fullmatch(text):
        return any(glob.iglob(text))  # noqa: PTH207
    words = text.split(" ")
    is_bare = "/" not in text and "\\" not in text and not re.search(r"\.\w", words[-1])
    return not (is_bare and len(words) > _MOST_WORDS_IN_BARE_NAME) and os.path.lexists(text)


def source_of_string(text: str) -> Source:
    """Return the source for one string, with no warning if a file happens to have that name."""
    if not isinstance(text, str):
        raise TypeError(f"the text must be one str, not {type(text).__name__}")
    return InMemory([text])
