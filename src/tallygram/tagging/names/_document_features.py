"""What the rest of a document says of a word: how it is written, and what it stands beside."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from tallygram.basics._arrays import I64, Array, Mask, run_sums
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTableBuilder
from tallygram.tagging.names._people import TITLES
from tallygram.tagging.sequence._words import TokenSequences

# The first token of a name, the token after its last, and its type.
Span = tuple[int, int, str]

DOCUMENT_ATTRIBUTES = ("usage", "cue", "mentions", "story")

_TITLES = [*TITLES, *(title + "." for title in TITLES)]
# Titles that are never anything else.
_HONORIFICS = "mr mr. mrs mrs. ms. mme mme. mlle mlle.".split()
_OFFICES = "chair chief deputy prime speaker vice".split()
_SPEECH = "said says asked replied cried answered returned told exclaimed whispered thought added"
_BODIES = """agency airlines association bank board co. college commission committee company corp
corp. corporation council fc group inc inc. institute ltd ltd. ministry party plc university"""
# Each cue is a list of words, and the sides on which they count: -1 before, and 1 after.
_CUES = [
    (_TITLES, (-1,)),
    (_SPEECH.split(), (-1, 1)),
    (_BODIES.split(), (1,)),
    ("in near across throughout outside".split(), (-1,)),
    (["the"], (-1,)),
    (["'s"], (1,)),
]
# After these, any word may have a capital.
_OPENERS = "\" “ ‘ ' `` ( [ : . ! ? - -- — – * •".split()
# A story is a document of some length, with these words as this share of its tokens.
_STORY_WORDS = "he she him his her was had said".split()
_STORY_SHARE, _STORY_TOKENS = 0.025, 150
# In an edited text of so many tokens, a name is within _REACH of a capital that is none of these.
_EDITED_TOKENS, _REACH = 1000, 4
_NEVER_NAMES = (
    "i the a he she it we you they and but if what there this that my no yes oh in".split()
)
# A person's whole name counts so much for each of its first and last words.
_PART = 0.5
# A name is spread to its other occurrences if it was found in at least this share of them.
_LEAST_FOUND = 0.25


class Usage:
    """The tokens of some documents, in groups that are one word, in any case, of one document.

    Attributes:
        documents: the number of each token's document.
        is_capital: which tokens start with a capital.
        is_inner: which of those stand where no sentence or quotation starts: the inner capitals.
    """

    def __init__(self, words: TokenSequences) -> None:
        self._starts = words.sentences[slice(None) if words.documents is None else words.documents]
        builder = WordTableBuilder()
        self._forms = builder.add(words.lower)[words.tokens]
        self._vocabulary, initials = builder.finish(), words.initials[words.tokens]
        self.is_capital, self._is_small = initials == 2, initials == 1
        self.is_inner = self.is_capital & ~self.beside(_OPENERS, -1) & (words.styles < 2)
        self.is_inner[words.sentences[:-1][np.diff(words.sentences) > 0]] = False
        self.documents = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        # Only words with a capital somewhere in the document get a group. Others share the last.
        keys = self.documents * len(self._vocabulary) + self._forms
        listed = np.append(np.unique(keys[self.is_capital]), np.iinfo(np.int64).max)
        has_capital = np.bincount(self._forms[self.is_capital], minlength=len(self._vocabulary))
        places = np.flatnonzero(has_capital[self._forms])
        found = listed.searchsorted(keys[places])
        self._size, self._groups = len(listed), np.full(len(keys), len(listed) - 1)
        self._groups[places] = np.where(listed[found] == keys[places], found, len(listed) - 1)

    def attributes(self, is_given_name: Mask) -> list[Array]:
        """Each token's value of each of `DOCUMENT_ATTRIBUTES`.

        The first three are for capitalised tokens, and describe the word's other occurrences.
        `usage` is the share that are inner capitals and not in lower case, in five steps from 1.
        `cue` is the kind of neighbour that they most often have, from 1. `mentions` grows with
        their number. `story` is whether the document reads like one.
        """
        at = np.flatnonzero(self.is_capital)
        inner, small = self._others(self.is_inner, at), self._others(self._is_small, at)
        capitals = self._others(self.is_capital, at)
        steps = np.digitize(inner / np.maximum(inner + small, 1), [0.01, 0.3, 0.7, 0.99])
        cues = [np.any([self.beside(cue, side) for side in sides], 0) for cue, sides in _CUES]
        cues.insert(1, np.roll(is_given_name & self.is_capital, 1) & self.is_inner)
        counts = np.array([self._others(cue & self.is_capital, at) for cue in cues])
        found = np.zeros((3, len(self._groups)), np.uint32)
        found[:, at] = (
            (1 + steps) * (inner + small > 0),
            (1 + counts.argmax(0)) * (counts.max(0) > capitals / 12),
            np.digitize(capitals, [1, 2, 4]),
        )
        sizes, telling = np.diff(self._starts), run_sums(self.beside(_STORY_WORDS, 0), self._starts)
        return [
            *found,
            np.repeat((sizes > _STORY_TOKENS) & (telling > _STORY_SHARE * sizes), sizes),
        ]

    def may_be_near_names(self) -> Mask:
        """All tokens; but in a long text that uses capitals, just those near a telling one."""
        sizes = np.diff(self._starts)
        is_edited = (sizes > _EDITED_TOKENS) & (run_sums(self.is_inner, self._starts) > sizes / 100)
        telling = self.is_capital & ~self.beside(_NEVER_NAMES, 0)
        near: Mask = telling
        if len(telling):
            near = np.convolve(telling, np.ones(2 * _REACH + 1, bool))[_REACH:-_REACH]
        near |= np.repeat(~is_edited, sizes)
        return near

    def follows_an_honorific(self) -> Mask:
        """The capitalised words after `Mr.` and its like, unless they are titles themselves."""
        follows: Mask = self.is_capital & np.roll(self.is_capital, 1) & self.beside(_HONORIFICS, -1)
        return follows & ~self.beside([*_TITLES, *_NEVER_NAMES, *_OFFICES], 0)

    def is_seldom_small(self) -> Mask:
        """For each token: its document has the word twice as often as an inner capital as small."""
        by_group = self._totals(self.is_inner) >= 2 * self._totals(self._is_small)
        seldom: Mask = by_group[self._groups]
        return seldom

    def beside(self, listed: Iterable[str], side: int) -> Mask:
        """The tokens that have a listed word so many places on, in their document."""
        is_listed = np.zeros(len(self._vocabulary) + 1, bool)
        is_listed[self._vocabulary.ids(WordList.from_words(listed), len(self._vocabulary))] = True
        found = np.roll(is_listed[self._forms], -side)
        if side:
            found[self._starts[:-1][np.diff(self._starts) > 0] - (side > 0)] = False
        return found

    def _totals(self, wanted: Mask) -> I64:
        """How many of the wanted tokens each group has."""
        return np.bincount(self._groups[wanted], minlength=self._size)

    def _others(self, wanted: Mask, at: I64) -> I64:
        """For each of the tokens `at`, how many others of its group are wanted."""
        others: I64 = self._totals(wanted)[self._groups[at]] - wanted[at]
        return others


def agreed(spans: list[Span], words: TokenSequences, usage: Usage) -> list[Span]:
    """The names, made to agree within each document.

    A name gets the type that it has most often there, where a person's whole name also counts for
    its first and last words. One that is found often enough is a name wherever it stands alone.
    """
    tokens, documents = words.tokens.data, usage.documents.data
    keys = [(documents[first], *tokens[first:stop]) for first, stop, _ in spans]
    votes: defaultdict[tuple[int, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    is_free = np.ones(len(tokens), bool)
    for key, (first, stop, kind) in zip(keys, spans, strict=True):
        votes[key][kind] += 1
        is_free[first:stop] = False
        if kind == "PER" and stop > first + 1:
            for part in (key[1], key[-1]):
                votes[key[0], part][kind] += _PART

    def usual(key: tuple[int, ...], own: str = "") -> str:
        return max(votes[key], key=lambda kind: (votes[key][kind], kind == own))

    found = [(a, b, usual(key, kind)) for key, (a, b, kind) in zip(keys, spans, strict=True)]
    sizes = defaultdict(set)
    for key in votes:
        sizes[key[:2]].add(len(key) - 1)
    # A name does not stand alone next to an inner capital, unless that is its title.
    is_joined = np.roll(usage.is_inner, 1) & usage.is_inner & ~usage.beside(_TITLES, -1)
    may_start = is_free & usage.is_capital & (usage.is_inner | usage.is_seldom_small()) & ~is_joined
    firsts = np.flatnonzero(may_start)
    ends = words.sentences[words.sentences.searchsorted(firsts, "right")]
    missed = defaultdict(list)
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        for size in sorted(sizes.get((documents[first], tokens[first]), ()), reverse=True):
            key, stop = (documents[first], *tokens[first : first + size]), first + size
            if key in votes and stop <= end and is_free[first:stop].all():
                if stop == end or not usage.is_inner[stop]:
                    missed[key].append((first, stop, usual(key)))
                    is_free[first:stop] = False
                break
    for key, others in missed.items():
        if (times := sum(votes[key].values())) >= _LEAST_FOUND * (times + len(others)):
            found += others
    return sorted(found)
