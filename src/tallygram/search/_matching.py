"""Finds the documents that a query allows, and the terms that it should be ranked by."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, U32, Array
from tallygram.corpus._globs import Wildcards, is_glob
from tallygram.corpus._vocabulary import MISSING
from tallygram.errors import OptionError
from tallygram.search import _postings
from tallygram.search._inverted import Inverted
from tallygram.search._syntax import Node, Operation, Phrase, Words, is_plain, parse
from tallygram.text._spellings import plain_form

_NONE = np.empty(0, np.uint32)
_PUNCTUATION = ".,;:!'"


class Word(NamedTuple):
    """A query's word as the index knows it; the form, or the term too, may be MISSING."""

    form: int
    term: int
    stop: bool


@dataclass
class Request:
    """A query, resolved against an index.

    Attributes:
        allowed: the documents that may be hits; None for any that has a term.
        terms: how often each term was asked for.
        stops: likewise for stop words, which are ranked by only if the query has nothing else.
        lists: the documents and counts of phrases and wildcards, which score as one term each.
        forms: words to highlight besides those of the terms.
    """

    allowed: U32 | None = None
    terms: Counter[int] = field(default_factory=Counter)
    stops: Counter[int] = field(default_factory=Counter)
    lists: list[tuple[U32, Array]] = field(default_factory=list)
    forms: set[int] = field(default_factory=set)

    def add(self, words: Sequence[Word]) -> None:
        """Rank by these words too."""
        for word in words:
            (self.stops if word.stop else self.terms)[word.term] += 1


class _Spans(NamedTuple):
    """Where the matches of a word or phrase start and stop, by ascending start.

    Some may run from one document into the next.
    """

    starts: I64
    stops: I64


@dataclass(frozen=True)
class Matcher:
    """Resolves queries against an index. `words` splits a piece of a query that has no spaces."""

    index: Inverted
    words: Callable[[str], Sequence[Word]]
    language: str

    def request(self, query: str, plain: bool = False) -> Request:
        """Resolve a query. With `plain`, operators, quotes and wildcards mean nothing."""
        request = Request()
        if plain or is_plain(query):
            for piece in query.split():
                request.add(self.words(piece))
        else:
            tree = parse(query)
            allowed = None if tree is None else self._walk().documents(tree, request)
            request.allowed = _NONE if allowed is None else allowed
        if not request.terms and not request.lists:
            request.terms = request.stops
        request.terms.pop(MISSING, None)
        return request

    def places(self, text: str) -> I64:
        """Where a word stands, or a phrase starts, as if it were between quotes in a query."""
        if (spans := self._walk().phrase(Phrase(text), Request())) is None:
            return np.empty(0, np.int64)
        in_one_document = self.index.owners(spans.starts) == self.index.owners(spans.stops - 1)
        return spans.starts.compress(in_one_document)

    def _walk(self) -> "_Walk":
        return _Walk(self.index, self.words, Wildcards(self.index.forms), self.language)


@dataclass(frozen=True)
class _Walk:
    """Works out the parts of one query."""

    index: Inverted
    words: Callable[[str], Sequence[Word]]
    wildcards: Wildcards
    language: str

    def documents(self, node: Node, request: Request) -> U32 | None:
        """The documents that match; None for a part with no words, which sets no condition."""
        if isinstance(node, Words) and not is_glob(node.text):
            request.add(words := self.words(node.text))
            terms = [word.term for word in words if not word.stop] or [word.term for word in words]
            lists = [_NONE if t == MISSING else self.index.documents_of(t)[0] for t in terms]
            return self._any(lists) if lists else None
        if not isinstance(node, Operation) or node.name == "NEAR":
            if (spans := self._spans(node, request)) is None:
                return None
            # Copied, to let go of the room that was set aside for every match.
            documents, counts = _postings.count_by_document(*spans, self.index.word_offsets)
            request.lists.append((documents.copy(), counts.copy()))
            return request.lists[-1][0]
        parts = node.parts
        if node.name == "OR":
            parts = tuple(part for part in parts if not self._is_stop_word(part)) or parts
        # The words under a NOT must not count in ranking, so they go to a request that is dropped.
        ranked_by = Request() if node.name == "NOT" else request
        found = (hits for part in parts if (hits := self.documents(part, ranked_by)) is not None)
        if (first := next(found, None)) is None:
            return None
        if node.name == "NOT":
            return np.setdiff1d(np.arange(len(self.index.lengths), dtype=np.uint32), first, True)
        if node.name == "OR":
            return self._any(chain([first], found))
        return reduce(lambda a, b: np.intersect1d(a, b, True) if len(a) else a, found, first)

    def _any(self, lists: Iterable[U32]) -> U32:
        """The documents of any list. Few are held at once, however many there are."""
        held, size = [], 0
        for documents in lists:
            held.append(documents)
            if (size := size + len(documents)) > 4 * len(self.index.lengths):
                held, size = [_union(held)], 0
        return _union(held)

    def _is_stop_word(self, node: Node) -> bool:
        return (
            isinstance(node, Words)
            and not is_glob(node.text)
            and all(w.stop for w in self.words(node.text))
        )

    def _spans(self, node: Node, request: Request) -> _Spans | None:
        if isinstance(node, Phrase):
            return self.phrase(node, request)
        if isinstance(node, Words):
            slots = self._slots(node.text, request, stems=True)
            return self._in_a_row(slots) if slots else None
        if node.name not in ("NEAR", "OR"):
            raise OptionError(
                "NEAR joins words, phrases, or those with OR between; rewrite the query"
            )
        found = [spans for part in node.parts if (spans := self._spans(part, request)) is not None]
        if len(found) < 2:
            return found[0] if found else None
        if node.name == "NEAR":
            return self._near(found[0], found[1], node.gap)
        return _merged(found)

    def _slots(self, text: str, request: Request, stems: bool = False) -> list[Sequence[int] | I64]:
        """For each word of the text, the forms that may stand in its place."""
        slots: list[Sequence[int] | I64] = []
        for piece in text.split():
            if is_glob(piece) and (piece.strip("*?" + _PUNCTUATION) or not stems):
                slots.append(
                    self.wildcards.expand(plain_form(piece.strip(_PUNCTUATION), self.language))
                )
                request.forms.update(slots[-1] if piece.strip(_PUNCTUATION) != "*" else ())
                continue
            request.add(words := self.words(piece))
            for form, term, stop in words:
                exact = [form] * (form != MISSING)
                slots.append(np.flatnonzero(self.index.form_terms == term) if stems else exact)
                request.forms.update(exact * stop)
        return slots

    def phrase(self, phrase: Phrase, request: Request) -> _Spans | None:
        """The matches of a phrase; None if it has no words."""
        if not (slots := self._slots(phrase.text, request)):
            return None
        return self._in_a_row(slots) if phrase.slop is None else self._within(slots, phrase.slop)

    def _positions(self, forms: Sequence[int] | I64) -> U32:
        if len(forms) > max(256, len(self.index.forms) // 16):
            wanted = np.zeros(len(self.index.forms), bool)
            wanted[forms] = True
            return np.flatnonzero(wanted.take(self.index.words, mode="clip")).astype(np.uint32)
        return _union([self.index.positions_of(form) for form in forms])

    def _in_a_row(self, slots: Sequence[Sequence[int] | I64]) -> _Spans:
        """Start from the rarest slot, and look at the text on either side of it."""
        if all(len(slot) == 1 for slot in slots):
            starts = self.index.phrase_starts([slot[0] for slot in slots])
        else:
            place = min(range(len(slots)), key=lambda i: len(slots[i]))
            starts = self._positions(slots[place]).astype(np.int64) - place
            starts = starts[(starts >= 0) & (starts + len(slots) <= self.index.n_words)]
            for step, slot in enumerate(slots):
                if step != place and len(starts) and len(slot) < len(self.index.forms):
                    starts = starts[np.isin(self.index.words[starts + step], slot)]
        return _Spans(starts, starts + len(slots))

    def _within(self, slots: Sequence[Sequence[int] | I64], slop: int) -> _Spans:
        """The matches of `"a b"~slop`: windows with every word, and at most `slop` others.

        A window starts on one of the words. A word that the query repeats must be there as often.
        """
        needed = Counter(np.asarray(slot, np.uint32).tobytes() for slot in slots)
        lists = [self._positions(np.frombuffer(slot, np.uint32).tolist()) for slot in needed]
        starts = stops = _union(lists).astype(np.int64)
        for positions, times in zip(lists, needed.values(), strict=True):
            reached = np.append(positions, 1 << 62).take(
                positions.searchsorted(starts) + times - 1, mode="clip"
            )
            stops = np.maximum(stops, reached + 1)
            close = stops - starts <= len(slots) + slop
            starts, stops = starts[close], stops[close]
        return _Spans(starts, stops)

    def _near(self, first: _Spans, second: _Spans, gap: int) -> _Spans:
        """The matches of NEAR: one side, then at most `gap` words, then the other side."""
        found = []
        for left, right in ((first, second), (second, first)):
            following = right.starts.searchsorted(left.stops)
            close = np.append(right.starts, 1 << 62)[following] - left.stops <= gap
            found.append(_Spans(left.starts[close], right.stops[following[close]]))
        return _merged(found)


def _merged(found: Sequence[_Spans]) -> _Spans:
    starts, stops = np.concatenate(found, 1)
    order = np.argsort(starts)
    return _Spans(starts[order], stops[order])


def _union(lists: Sequence[Array]) -> U32:
    if len(lists) == 1:
        return lists[0]
    values = np.sort(np.concatenate([_NONE, *lists]))
    return values.compress(np.append(True, values[1:] != values[:-1])[: len(values)])
