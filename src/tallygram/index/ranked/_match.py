"""Finds the documents that a query allows, and the terms that it should be ranked by."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from itertools import chain, product
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram.basics._arrays import I64, U32, Array
from tallygram.corpus.simple_query._look_up import TermFinder, all_series
from tallygram.corpus.simple_query._match import Places, merged, outermost
from tallygram.corpus.simple_query._parse import all_phrases, check_expansions, parse_simple_query
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.corpus.vocabulary._wildcards import is_glob
from tallygram.errors import OptionError
from tallygram.index.postings import _postings_fast
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.ranked._parse import AnyOfWords, Node, Operation, Phrase, is_plain, parse
from tallygram.text.tokenizer._tokenizer import Tokenizer

_NONE = np.empty(0, np.uint32)
_PUNCTUATION = ".,;:!'"
# So many phrases are quicker to find one by one than by reading the form at every position.
_FEW_PHRASES = 8


class QueryWord(NamedTuple):
    """A query's word as the index knows it; the form, or the term too, may be MISSING.

    If the index has an abbreviation both with and without its period, `twin` is the other form.
    """

    form: int
    term: int
    stop: bool
    twin: int = MISSING


@dataclass
class Request:
    """A query, resolved against an index.

    Attributes:
        allowed: the documents that may be hits; None for any that has a term.
        terms: how often each term was asked for.
        stops: likewise for stop words, which are ranked by only if the query has nothing else.
        lists: the documents and counts of phrases and wildcards, which score as one term each.
        forms: words to highlight besides those of the terms.
        abbreviations: the words that have a twin. Each pair is yet to be made one of the `lists`.
    """

    allowed: U32 | None = None
    terms: Counter[int] = field(default_factory=Counter)
    stops: Counter[int] = field(default_factory=Counter)
    lists: list[tuple[U32, Array]] = field(default_factory=list)
    forms: set[int] = field(default_factory=set)
    abbreviations: list[QueryWord] = field(default_factory=list)

    def add(self, words: Sequence[QueryWord]) -> None:
        """Rank by these words too."""
        for word in words:
            if word.twin == MISSING or word.stop:
                (self.stops if word.stop else self.terms)[word.term] += 1
            else:
                self.abbreviations.append(word)


# The forms that may stand at one place in a phrase.
_Slot: TypeAlias = Sequence[int] | I64


@dataclass(frozen=True)
class Matcher:
    """Resolves queries against an index. `words` splits a piece of a query that has no spaces."""

    index: Inverted
    words: Callable[[str], Sequence[QueryWord]]
    tokenizer: Tokenizer

    def request(self, query: str, plain: bool = False) -> Request:
        """Resolve a query. With `plain`, operators, quotes and wildcards mean nothing."""
        request = Request()
        if plain or (is_plain(query) and not self._has_edge_wildcard(query)):
            for piece in query.split():
                request.add(self.words(piece))
        else:
            tree = parse(query)
            allowed = None if tree is None else self._walk().documents(tree, request)
            request.allowed = _NONE if allowed is None else allowed
        for word in request.abbreviations:
            documents, counts, forms = self._with_twin(word)
            request.lists.append((documents, counts))
            request.forms.update(forms)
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

    def _has_edge_wildcard(self, query: str) -> bool:
        return "?" in query and any(map(self._walk().has_wildcard, query.split()))

    @cached_property
    def _with_twin(self) -> Callable[[QueryWord], tuple[U32, Array, list[int]]]:
        """A cached function that gives the documents, counts and forms of a word and its twin."""
        index = self.index

        def as_one_term(word: QueryWord) -> tuple[U32, Array, list[int]]:
            terms = list({word.term, int(index.form_terms[word.twin])})
            documents, counts = map(
                np.concatenate, zip(*map(index.documents_of, terms), strict=True)
            )
            documents, places = np.unique(documents, return_inverse=True)
            forms = np.flatnonzero(np.isin(index.form_terms, terms)).tolist()
            return documents, np.bincount(places, counts).astype(np.uint32), forms

        return lru_cache(1 << 10)(as_one_term)

    def _walk(self) -> "_Walk":
        return _Walk(self.index, self.words, self.tokenizer)


@dataclass(frozen=True)
class _Walk:
    """Works out the parts of one query."""

    index: Inverted
    words: Callable[[str], Sequence[QueryWord]]
    tokenizer: Tokenizer

    @cached_property
    def _finder(self) -> TermFinder:
        return TermFinder(self.tokenizer, self.index.forms, keep_case=False, words_only=True)

    def has_wildcard(self, piece: str) -> bool:
        """Whether a piece of a query has a wildcard.

        A `?` at its edge is one only if a word then fits. At its end, it must also not follow a
        word that the index has, since a query is often a question.
        """
        if not is_glob(piece):
            return False
        if is_glob(piece.strip("?" + _PUNCTUATION)):
            return True
        is_known = all(word.stop or word.term != MISSING for word in self.words(piece))
        if is_known and not piece.lstrip(_PUNCTUATION).startswith("?"):
            return False
        return any(all(map(len, slots)) for slots in self._expanded(piece))

    def _expanded(self, piece: str) -> list[list[I64]]:
        """Return the series of slots that a piece with wildcards stands for."""
        tree = self._finder.tree(piece.strip(_PUNCTUATION))
        return [[np.zeros(0, np.int64)]] if tree is None else all_series(tree)

    def documents(self, node: Node, request: Request) -> U32 | None:
        """The documents that match; None for a part with no words, which sets no condition."""
        if isinstance(node, AnyOfWords) and not self.has_wildcard(node.text):
            request.add(words := self.words(node.text))
            words = [word for word in words if not word.stop] or words
            terms = [term for word in words for term in self._terms(word)]
            lists = [_NONE if t == MISSING else self.index.documents_of(t)[0] for t in terms]
            return self._any(lists) if lists else None
        if not isinstance(node, Operation) or node.name == "NEAR":
            if (spans := self._spans(node, request)) is None:
                return None
            # Copied, to let go of the room that was set aside for every match.
            documents, counts = _postings_fast.count_by_document(*spans, self.index.word_offsets)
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
            isinstance(node, AnyOfWords)
            and not self.has_wildcard(node.text)
            and all(w.stop for w in self.words(node.text))
        )

    def _spans(self, node: Node, request: Request) -> Places | None:
        if isinstance(node, Phrase):
            return self.phrase(node, request)
        if isinstance(node, AnyOfWords):
            return self._matches(self._readings([node.text], request, stems=True), None)
        if node.name not in ("NEAR", "OR"):
            raise OptionError(
                "NEAR joins words, phrases, or those with OR between; rewrite the query"
            )
        found = [spans for part in node.parts if (spans := self._spans(part, request)) is not None]
        if len(found) < 2:
            return found[0] if found else None
        if node.name == "NEAR":
            return self._near(found[0], found[1], node.gap)
        return merged(found)

    def _terms(self, word: QueryWord) -> list[int]:
        """Return the term of a word, and that of its twin if it has one."""
        if word.twin == MISSING or word.stop:
            return [word.term]
        return [word.term, int(self.index.form_terms[word.twin])]

    def _readings(
        self, pieces: Sequence[str], request: Request, stems: bool = False
    ) -> list[list[_Slot]]:
        """Return the series of slots that these pieces stand for. Only a wildcard gives several."""
        readings: list[list[_Slot]] = [[]]
        for piece in pieces:
            if self.has_wildcard(piece) and (piece.strip("*?" + _PUNCTUATION) or not stems):
                endings = self._expanded(piece)
                for forms in chain.from_iterable(endings):
                    # A bare star fits every word, and is not highlighted.
                    if len(forms) < max(len(self.index.forms), 2):
                        request.forms.update(forms)
                check_expansions(len(readings) * len(endings))
                readings = [[*start, *ending] for start in readings for ending in endings]
                continue
            request.add(words := self.words(piece))
            for word in words:
                exact = [form for form in (word.form, word.twin) if form != MISSING]
                slot: _Slot = exact
                if stems:
                    slot = np.flatnonzero(np.isin(self.index.form_terms, self._terms(word)))
                for reading in readings:
                    reading.append(slot)
                request.forms.update(exact * word.stop)
        return readings

    def phrase(self, phrase: Phrase, request: Request) -> Places | None:
        """The matches of a phrase; None if it has no words. Some may cross a document's end."""
        if "|" not in phrase.text:
            return self._matches(self._readings(phrase.text.split(), request), phrase.slop)
        try:
            tree = parse_simple_query(phrase.text).tree
        except OptionError:  # What makes no sense as an operator is punctuation.
            tree = phrase.text
        # A word that several alternatives share counts once in ranking.
        readings, shared = [], Request()
        for text in all_phrases(tree):
            readings += self._readings(text.split(), shared)
            check_expansions(len(readings))
        request.terms.update(set(shared.terms))
        request.stops.update(set(shared.stops))
        request.abbreviations += set(shared.abbreviations)
        request.forms |= shared.forms
        return self._matches(readings, phrase.slop)

    def _matches(self, readings: Sequence[Sequence[_Slot]], slop: int | None) -> Places | None:
        """Return the matches of any of the readings; None if they have no words."""
        found = [
            self._in_a_row(slots) if slop is None else self._within(slots, slop)
            for slots in readings
            if slots
        ]
        if len(found) < 2:
            return found[0] if found else None
        starts, stops = merged(found)
        within = self.index.owners(starts) == self.index.owners(stops - 1)
        return outermost(Places(starts[within], stops[within]))

    def _positions(self, forms: _Slot) -> U32:
        if len(forms) > max(256, len(self.index.forms) // 16):
            wanted = np.zeros(len(self.index.forms), bool)
            wanted[forms] = True
            return np.flatnonzero(wanted.take(self.index.words, mode="clip")).astype(np.uint32)
        return _union([self.index.positions_of(form) for form in forms])

    def _in_a_row(self, slots: Sequence[_Slot]) -> Places:
        """Start from the rarest slot, and look at the text on either side of it."""
        if all(len(slot) == 1 for slot in slots):
            starts = self.index.phrase_starts([slot[0] for slot in slots])
        elif prod(map(len, slots)) <= _FEW_PHRASES:
            found = (self.index.phrase_starts(list(forms)) for forms in product(*slots))
            starts = np.sort(np.concatenate([np.zeros(0, np.int64), *found]))
        else:
            place = min(range(len(slots)), key=lambda i: len(slots[i]))
            starts = self._positions(slots[place]).astype(np.int64) - place
            starts = starts[(starts >= 0) & (starts + len(slots) <= self.index.n_words)]
            for step, slot in enumerate(slots):
                if step != place and len(starts) and len(slot) < len(self.index.forms):
                    starts = starts[np.isin(self.index.words[starts + step], slot)]
        return Places(starts, starts + len(slots))

    def _within(self, slots: Sequence[_Slot], slop: int) -> Places:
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
        return Places(starts, stops)

    def _near(self, first: Places, second: Places, gap: int) -> Places:
        """The matches of NEAR: one side, then at most `gap` words, then the other side."""
        found = []
        for left, right in ((first, second), (second, first)):
            following = right.starts.searchsorted(left.stops)
            close = np.append(right.starts, 1 << 62)[following] - left.stops <= gap
            found.append(Places(left.starts[close], right.stops[following[close]]))
        return merged(found)


def _union(lists: Sequence[Array]) -> U32:
    if len(lists) == 1:
        return lists[0]
    values = np.sort(np.concatenate([_NONE, *lists]))
    return values.compress(np.append(True, values[1:] != values[:-1])[: len(values)])
