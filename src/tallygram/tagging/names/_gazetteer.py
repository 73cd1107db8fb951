"""Lists of names: which runs of tokens are on them, and what kind of place a name is."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tallygram.basics._arrays import U32, Array
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import WORKED_OUT, text_lines
from tallygram.reading.lists._delimited import Layout, without_comments
from tallygram.storage._compression import inner_suffix
from tallygram.tagging.sequence._words import TokenSequences, WordClasses
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import words_of
from tallygram.text.unicode._normalize import normalized

# A listed name has a row of WIDTH numbers. Its PLACE column is an index into these kinds; a name
# that is of several kinds gets the first.
PLACE_KINDS = (None, "country", "US state", "capital", "continent", "US city", "city")
# Its other columns: how large a place, how common a given name and a family name, from 0 for
# not at all; whether it is an organisation or a person that WordNet lists; and a bit for each
# list of organisations that has it. A file of version 1 lacks that last column.
WIDTH = 6
PLACE, SIZE, GIVEN, FAMILY, LISTED, ORGANISATION = range(WIDTH)
LONGEST = 6

_MARKS = re.compile(r"[\u0300-\u036f.']")
_STEP = np.uint32(0x01000193)


def token_keys(types: WordTable) -> U32:
    """A hash of each type without its case, accents, periods or apostrophes; 0 for a hyphen."""
    text = normalized("NFD", types.word_list.lines().decode().lower().replace("’", "'"))
    bare = WordTable(WordList.from_lines(_MARKS.sub("", text).encode()))
    keys = TokenSequences(bare, np.empty(0, np.uint32), np.zeros(1, np.int64)).keys("word")
    keys[[word == "-" for word in bare]] = 0
    return keys


def _extended(hashes: U32, keys: U32) -> U32:
    """The hashes of runs, one token longer. A hyphen changes nothing."""
    return np.where(keys, np.maximum((hashes * _STEP ^ hashes >> np.uint32(15)) + keys, 1), hashes)


def name_keys(names: Iterable[str]) -> U32:
    """The hash of each name's tokens."""
    tokenizer = Tokenizer(newlines="join")
    words = TokenSequences.of(words_of(tokenizer, name) for name in names)
    return run_keys(
        token_keys(words.types)[words.tokens], words.sentences[:-1], words.sentences[1:]
    )


def run_keys(keys: U32, starts: Array, stops: Array) -> U32:
    """The hash of each of these runs of tokens, from the tokens' `token_keys`."""
    hashes, sizes = np.zeros(len(starts), np.uint32), stops - starts
    for step in range(sizes.max(initial=0)):
        going = sizes > step
        hashes[going] = _extended(hashes[going], keys[starts[going] + step])
    return hashes


def longest_matches(names: WordClasses, words: TokenSequences, longest: int) -> tuple[Array, Array]:
    """For each token, the length of the longest listed name that starts there, and its row."""
    keys = token_keys(words.types)[words.tokens]
    room = np.repeat(words.sentences[1:], np.diff(words.sentences)) - np.arange(len(keys))
    lengths, places = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.uint32)
    hashes = np.zeros(len(keys), np.uint32)
    for step in range(min(longest, len(keys))):
        following = np.append(keys[step:], np.zeros(step, np.uint32))
        hashes = _extended(hashes, following)
        found = names.places(hashes)
        fits = np.flatnonzero(found)
        fits = fits[(room[fits] > step) & (keys[fits] > 0) & (following[fits] > 0)]
        lengths[fits], places[fits] = step + 1, found[fits]
    return lengths, names.at(places)


def name_attributes(names: WordClasses, words: TokenSequences) -> list[Array]:
    """For each token: the longest name over it, with its place in that; and what it is alone."""
    lengths, rows = longest_matches(names, words, LONGEST)
    listed = rows[:, LISTED] + 4 * rows[:, ORGANISATION].astype(np.int64)
    kinds = rows[:, PLACE] + 8 * (rows[:, SIZE] + 8 * listed)
    inside = np.zeros(len(lengths), np.int64)
    for length in range(2, LONGEST + 1):
        starts = np.flatnonzero(lengths == length)
        for step in range(length):
            inside[starts + step] = 4 * kinds[starts] + 1 + (step > 0) + (step == length - 1)
    alone = names.of(token_keys(words.types))[words.tokens].astype(np.int64)
    place = alone[:, PLACE] + 8 * alone[:, SIZE]
    return [inside, place, alone[:, GIVEN], *alone[:, FAMILY:].T]


@dataclass(frozen=True)
class UserNames:
    """A user's names, each with its type and perhaps a kind. They overrule the model."""

    entries: Mapping[str, tuple[str, str | None]]

    @cached_property
    def table(self) -> WordClasses:
        """From a name's hash to its place among the entries, plus one."""
        return WordClasses(
            name_keys(self.entries), np.arange(1, len(self.entries) + 1, dtype=np.uint32)[:, None]
        )

    @cached_property
    def values(self) -> list[tuple[str, tuple[str, str | None]]]:
        """The entries, by place."""
        return list(self.entries.items())

    @cached_property
    def longest(self) -> int:
        """No name has more tokens than this."""
        return max((len(re.findall(r"\w+|\S", name)) for name in self.entries), default=0)


_TYPES = {
    "PERSON": "PER",
    "PLACE": "LOC",
    "LOCATION": "LOC",
    "ORGANISATION": "ORG",
    "ORGANIZATION": "ORG",
}


def entity_type(name: str) -> str:
    """PER for `person`, and so on; any other type as it is, in capitals."""
    return _TYPES.get(name.strip().upper(), name.strip().upper())


def read_names(path: str) -> dict[str, tuple[str, str | None]]:
    """Lines of a name, its type and perhaps its kind, with tabs between."""
    layout = Layout(
        "a name, a tab, its type (PER, LOC or ORG), and perhaps a tab and its kind",
        lambda cells: len(cells) in (2, 3) and all(cells),
        ("name names entity text", "type label tag"),
        # Elsewhere, `Smith, John` is more likely a name that lacks its type.
        "\t;," if inner_suffix(path) == ".csv" else "\t;",
        spare="kind subtype",
    )
    lines = without_comments(text_lines(path, WORKED_OUT))
    rows = filter(None, layout.rows(lines, display_name(path)))
    return {name: (entity_type(kind), rest[0] if rest else None) for name, kind, *rest in rows}
