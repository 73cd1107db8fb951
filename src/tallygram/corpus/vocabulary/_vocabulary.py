"""Lists of words, and tables that map words to their ids and back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from tallygram.basics._arrays import I64, U8, U32, U64, Array, are_offsets, offsets_of
from tallygram.basics._cache import CacheOwner
from tallygram.corpus.vocabulary import _intern
from tallygram.errors import InputError
from tallygram.reading.core._blocks import utf8
from tallygram.storage._validation import NO_FILE, ArraySource, is_utf8, origin_of
from tallygram.text.tokenizer._spans import join_spans

MISSING = 0xFFFFFFFF


class WordList(NamedTuple):
    """Words in UTF-8, each followed by a line feed, and the offsets at which they start."""

    text: U8
    offsets: I64

    @classmethod
    def from_lines(cls, lines: bytes | U8) -> "WordList":
        """Make a word list from UTF-8 text that has one word on each line."""
        text = np.frombuffer(lines, np.uint8)
        return cls(text, np.append(0, np.flatnonzero(text == 10) + 1))

    @classmethod
    def from_words(cls, words: Iterable[str]) -> "WordList":
        """Make a word list from strings. White space inside a word becomes "▁" (U+2581)."""
        encoded = [utf8(word) + b"\n" for word in words]
        raw = cls(np.frombuffer(b"".join(encoded), np.uint8), offsets_of(list(map(len, encoded))))
        return cls.from_lines(raw.lines())

    def spans(self, ids: Array | None = None) -> U32:
        """Return the interleaved start and stop bytes of all words, or of those in `ids`."""
        starts, stops = self.offsets[:-1], self.offsets[1:] - 1
        if ids is not None:
            starts, stops = starts[ids], stops[ids]
        if len(self.text) > MISSING:
            raise InputError("the distinct words take over 4 GiB; is the input really text?")
        return np.stack([starts, stops], 1).astype(np.uint32).ravel()

    def lines(self, ids: Array | None = None) -> bytes:
        """Return all the words, or those in `ids`, as UTF-8 text with one on each line."""
        return join_spans(self.text, self.spans(ids))


class WordTable(Sequence[str], CacheOwner):
    """Distinct words in the order of their ids, with a hash table from word to id.

    Attributes:
        language: the code of the language whose case folding applies to the words, if known.
        is_folded: whether the words are known to be in lower case already.
        origin: the file that the table came from, which an error about damage names.
        whole: for a table made by `part`, the larger table and each word's id in it.
    """

    language = ""
    is_folded = False
    origin = NO_FILE
    whole: "tuple[WordTable, U32] | None" = None

    def __init__(self, words: WordList, language: str = "") -> None:
        self.word_list, self.language = words, language

    def __len__(self) -> int:
        return len(self.word_list.offsets) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        index = range(len(self))[index]
        text, offsets = self.word_list
        return text[offsets[index] : offsets[index + 1] - 1].tobytes().decode(errors="replace")

    def __iter__(self) -> Iterator[str]:
        return iter(self.strings)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and self.id(word) != MISSING

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        """Return a word's id. Raise ValueError if the word is not in the table."""
        if value in self and (found := self.id(value)) in range(len(self))[start:stop]:
            return found
        raise ValueError(f"{value!r} is not in the vocabulary")

    def __reduce__(self) -> tuple[Any, ...]:
        return WordTable, (self.word_list, self.language)

    @cached_property
    def _slots(self) -> U64:
        return _intern.build_slots(*self.word_list)

    @cached_property
    def lexicon(self) -> _intern.Lexicon:
        """The compiled hash table from word to id, which kernels take."""
        return _intern.Lexicon(*self.word_list, self._slots)

    @cached_property
    def strings(self) -> list[str]:
        """All the words as strings, in the order of their ids."""
        return self.word_list.lines().decode(errors="replace").split("\n")[:-1]

    def verify_words(self) -> WordList:
        """Check the file that the table came from for damage, and return the word list."""
        self.origin.verify()
        return self.word_list

    def id(self, word: str, missing: int = MISSING) -> int:
        """Return a word's id, or `missing` if the word is not in the table."""
        return self.lexicon.get(utf8(word), missing)

    def ids(self, words: WordList, missing: int = MISSING) -> U32:
        """Return each word's id, with `missing` for those that are not in the table."""
        return self.lexicon.find(words.text, words.spans(), missing)

    def spell(self, ids: Array) -> list[str]:
        """Return the words with these ids. If they are few, the rest are not decoded."""
        words = self if len(ids) < len(self) // 16 else self.strings
        return [words[index] for index in ids.tolist()]

    def select(self, ids: Array) -> "WordTable":
        """Return a new table of only the words with these ids, numbered in this order."""
        return WordTable(WordList.from_lines(self.word_list.lines(ids)), self.language)

    def part(self, ids: U32) -> "WordTable":
        """Select words as `select` does, but link to this table to reuse its cached results."""
        table = self.select(ids)
        table.whole = self, ids
        return table

    def arrays(self, name: str = "words", text_only: bool = False) -> dict[str, Array]:
        """Return the arrays that store the table in a container, with names that start with `name`.

        With `text_only` they take a quarter of the space, and the offsets and the hash table are
        rebuilt on opening.
        """
        text, offsets = self.word_list
        if text_only:
            return {f"{name}.text": text}
        return {f"{name}.text": text, f"{name}.offsets": offsets, f"{name}.slots": self._slots}

    @staticmethod
    def from_arrays(
        arrays: Mapping[str, Array], name: str = "words", any_bytes: bool = False
    ) -> "WordTable":
        """Open a table from the arrays that the `arrays` method returned.

        Unless `any_bytes` is true, a word that is not valid UTF-8 is reported as damage.
        """
        if f"{name}.starts" in arrays:
            words = WordList(arrays[f"{name}.text"], arrays[f"{name}.starts"])
            return _SavedWordTable(words, None, origin_of(arrays), any_bytes)
        if f"{name}.slots" in arrays:
            words = WordList(arrays[f"{name}.text"], arrays[f"{name}.offsets"])
            slots = arrays[f"{name}.slots"]
        else:
            words = WordList.from_lines(arrays[f"{name}.text"].tobytes())
            slots = _intern.build_slots(*words)
        return _SavedWordTable(words, slots, origin_of(arrays), any_bytes)


class _SavedWordTable(WordTable):
    """A table from a file, which may be damaged.

    Looking a word up is safe even so. Any other use first checks the whole list. If the file has
    no `slots`, they are built on first use, and the offsets may be of any integer type.
    """

    def __init__(
        self, words: WordList, slots: U64 | None, origin: ArraySource, any_bytes: bool
    ) -> None:
        self._any_bytes = any_bytes
        self._unchecked, self._saved_slots, self.origin = words, slots, origin
        if slots is not None:
            self._slots, self.lexicon = slots, _intern.Lexicon(*words, slots)

    def __len__(self) -> int:
        return len(self._unchecked.offsets) - 1

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._unchecked, self._saved_slots, self.origin, self._any_bytes
        return _SavedWordTable, arguments, {"language": self.language}

    @cached_property
    def word_list(self) -> WordList:  # type: ignore[override]
        """The saved words, which are checked for damage before they are used."""
        text, offsets = self._unchecked.text, self._unchecked.offsets.astype(np.int64, copy=False)
        self.origin.require(
            are_offsets(offsets, len(text))
            and np.diff(offsets).all()
            and (text[offsets[1:] - 1] == 10).all()
            and (self._any_bytes or is_utf8(text)),
            "a list of words is garbled",
        )
        return WordList(text, offsets)


class Vocabulary(Sequence[str]):
    """The distinct words of a corpus or model, in the order of their ids.

    `in` and `index` take constant time.
    """

    def __init__(self, _table: WordTable) -> None:
        self._table = _table

    def __len__(self) -> int:
        return len(self._table)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        return self._table[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __contains__(self, word: object) -> bool:
        return word in self._table

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        """Look a word up.

        Args:
            value: the word, spelt as in the vocabulary.
            start, stop: accept only an id in this range, as `list.index` does.

        Returns:
            The word's id.

        Raises:
            ValueError: the word is not there.

        Example:
            >>> tg.Corpus.from_texts("to be or not to be").vocabulary.index("or")
            2
        """
        return self._table.index(value, start, stop)

    def __repr__(self) -> str:
        return f"<Vocabulary of {len(self):,} words>"


class WordTableBuilder:
    """Numbers words in order of first appearance. `expected` is the initial capacity."""

    def __init__(self, expected: int = 0) -> None:
        self._interner = _intern.Interner(expected)

    def add(self, words: WordList, chosen: Array | None = None) -> U32:
        """Add all these words, or those at the indices `chosen`, and return their ids."""
        return self._interner.add(words.text, words.spans(chosen))

    def finish(self) -> WordTable:
        """Return a table of the words added so far. More may be added afterwards."""
        return WordTable(WordList(*self._interner.contents()))

    def add_spans(self, data: bytes | U8, spans: U32) -> U32:
        """Add these spans of `data`, which may hold any bytes, and return their ids."""
        return self._interner.add(data, spans)

    def __len__(self) -> int:
        return self._interner.count


class GrowingVocabulary(WordTableBuilder):
    """A builder that starts from an existing table, and returns the new words in batches."""

    def __init__(self, known: WordTable | None = None) -> None:
        super().__init__(0 if known is None else len(known) + 1024)
        if known is not None:
            self.add(known.word_list)
            known.origin.require(len(self) == len(known), "a word is listed twice")
        self._n_taken = len(self)

    def take_new(self) -> WordList:
        """Return the words that were added since the last call."""
        text, offsets = self.finish().word_list
        first, self._n_taken = self._n_taken, len(self)
        return WordList(text[offsets[first] :], offsets[first:] - offsets[first])


def table_of_lines(text: U8, origin: ArraySource) -> WordTable:
    """Make a table from a saved array with one word on each line, checking it for damage."""
    origin.require(is_utf8(text) and (text[-1:] == 10).all(), "a list of words is garbled")
    table = WordTable(WordList.from_lines(text))
    table.origin = origin
    return table
