"""Finds the matches of a corpus query.

The query becomes a position automaton (Glushkov 1961): a state for each token that it names,
with the states that may follow it. That is run only round the places of its rarest token that every
match has.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32
from tallygram.basics._threads import each, split
from tallygram.corpus.simple_query._match import Places
from tallygram.corpus.vocabulary._token_arrays import places_with, runs_of
from tallygram.errors import OptionError, check_choice
from tallygram.index.text._selection import Selection
from tallygram.search.cql._automaton import Automaton
from tallygram.search.cql._parse import CqlQuery, Logic, OneToken, Pattern, Repeat, Test
from tallygram.search.cql._token_conditions import Tester, tester_of

MATCHES = ("shortest", "longest", "all")
_ANY_LENGTH = 1 << 40
# A query may try so many states for each token of the text, and so many more.
_EFFORT_A_TOKEN, _EFFORT = 150, 300_000_000
# With every match wanted, the longest from each start may have so many tokens in all.
_MOST_LISTED = 50_000_000


class _Ends(NamedTuple):
    """The states that may start and end a part of the query, and whether it may match nothing."""

    firsts: frozenset[int]
    lasts: frozenset[int]
    optional: bool


_NOTHING = _Ends(frozenset(), frozenset(), True)


class _States:
    """Each state's test, and the states that may follow it."""

    def __init__(self) -> None:
        self.tests: list[Test] = []
        self.following: list[set[int]] = []

    def add(self, pattern: Pattern) -> _Ends:
        if isinstance(pattern, OneToken):
            self.tests.append(pattern.test)
            self.following.append(set())
            state = frozenset([len(self.tests) - 1])
            return _Ends(state, state, False)
        if isinstance(pattern, Repeat):
            return self._repeat(*pattern)
        parts = list(map(self.add, pattern.parts))
        if not pattern.is_choice:
            return self._series(parts)
        firsts, lasts, optional = zip(*parts, strict=True)
        return _Ends(frozenset().union(*firsts), frozenset().union(*lasts), any(optional))

    def _series(self, parts: Sequence[_Ends]) -> _Ends:
        whole = _NOTHING
        for part in parts:
            self._link(whole.lasts, part.firsts)
            whole = _Ends(
                whole.firsts | part.firsts if whole.optional else whole.firsts,
                whole.lasts | part.lasts if part.optional else part.lasts,
                whole.optional and part.optional,
            )
        return whole

    def _repeat(self, part: Pattern, least: int, most: int | None) -> _Ends:
        """`x{1,3}` is `x (x (x)?)?`, and `x{2,}` is `x x+`."""
        copies = [self.add(part) for _ in range(max(most or least, 1))]
        if most is None:
            self._link(copies[-1].lasts, copies[-1].firsts)
        rest = _NOTHING
        for copy in reversed(copies[least:]):
            rest = self._series([copy, rest])._replace(optional=True)
        return self._series([*copies[:least], rest])

    def _link(self, earlier: frozenset[int], later: frozenset[int]) -> None:
        for state in earlier:
            self.following[state] |= later


def _automaton(pattern: Pattern, tester: Tester) -> Automaton:
    states = _States()
    ends, size = states.add(pattern), len(states.tests)
    preceding: list[list[int]] = [[] for _ in range(size)]
    for state, following in enumerate(states.following):
        for other in following:
            preceding[other].append(state)
    tables = np.full((2, size + 1, size + 1), -1, np.intc)
    sides: list[list[Collection[int]]] = [
        [*preceding, ends.lasts],
        [*states.following, ends.firsts],
    ]
    for table, rows in zip(tables, sides, strict=True):
        for row, listed in zip(table, rows, strict=True):
            row[: len(listed)] = sorted(listed)
    masks = {test: tester.passing(test).view(np.uint8) for test in set(states.tests)}
    return Automaton([masks[test] for test in states.tests], tables[0], tables[1])


def _longest(pattern: Pattern) -> int:
    """The most tokens in a match."""
    if isinstance(pattern, Repeat):
        return min(_longest(pattern.part) * (pattern.most or _ANY_LENGTH), _ANY_LENGTH)
    if isinstance(pattern, OneToken):
        return 1
    return (max if pattern.is_choice else sum)(map(_longest, pattern.parts))


def _anchor(pattern: Pattern, tester: Tester) -> tuple[Test, int] | None:
    """The rarest test that some token of every match passes, and the most tokens after that one.

    None if the pattern may match nothing.
    """
    if isinstance(pattern, OneToken):
        return pattern.test, 0
    if isinstance(pattern, Repeat):
        return _anchor(pattern.part, tester) if pattern.least else None
    found = [_anchor(part, tester) for part in pattern.parts]
    if pattern.is_choice:
        if None in found:
            return None
        tests, reaches = zip(*filter(None, found), strict=True)
        return Logic("|", tests), max(reaches)
    lengths = list(map(_longest, pattern.parts))
    anchors = [(each[0], each[1] + sum(lengths[at + 1 :])) for at, each in enumerate(found) if each]
    return min(anchors, key=lambda anchor: tester.count(anchor[0]), default=None)


def cql_places(selection: Selection, query: CqlQuery, matches: str = "shortest") -> Places:
    """The matches in the chosen documents, as places among all the text's tokens.

    One is found from each token that starts any, unless `matches` is "all". As in CWB, those that
    lie within an earlier one are then dropped.
    """
    starts, stops = places_from_each_start(selection, query, matches)
    if matches == "all" or not len(starts):
        return Places(starts, stops)
    goes_further = np.append(True, stops[1:] > np.maximum.accumulate(stops)[:-1])
    if goes_further.all():
        return Places(starts, stops)
    return Places(starts[goes_further], stops[goes_further])


def places_from_each_start(selection: Selection, query: CqlQuery, matches: str) -> Places:
    """As `cql_places`, but a match that lies within an earlier one is kept too."""
    check_choice("kind of matches", matches, MATCHES)
    text, tester = selection.text, tester_of(selection.text)
    automaton, pieces = _automaton(query.pattern, tester), text.pieces
    cuts = text.sentence_offsets if query.within_sentence else text.token_offsets
    anchor, reach = _anchor(query.pattern, tester) or (None, 0)
    if anchor is None or 2 * tester.count(anchor) > len(pieces):
        anchors, reach = cuts[:-1][cuts[1:] > cuts[:-1]], _ANY_LENGTH
    else:
        anchors = places_with(pieces, tester.passing(anchor))
    if (chosen := selection.chosen()) is not None:
        anchors = anchors[chosen[runs_of(text.token_offsets, anchors)]]
    is_edge = None
    if query.opens_sentence or query.ends_sentence:
        is_edge = np.zeros(len(pieces) + 1, np.uint8)
        is_edge[text.sentence_offsets] = True
    may_stop = is_edge if query.ends_sentence else None

    def find(ends: tuple[int, int]) -> U32:
        first, last = cuts[list(ends)].tolist()
        within = anchors[slice(*anchors.searchsorted([first, last]))]
        found = np.empty((2, last - first), np.uint32)
        effort = _EFFORT + _EFFORT_A_TOKEN * len(pieces)
        size = automaton.matches(
            pieces,
            within,
            reach,
            cuts[ends[0] : ends[1] + 1],
            may_stop,
            matches != "shortest",
            effort,
            found[0],
            found[1],
        )
        if size < 0:
            raise OptionError("the query takes too long; give it fewer repeats, or a rarer word")
        return found[:, :size][:, ::-1]

    edges = [*cuts.searchsorted(split(len(pieces))[:-1]).tolist(), len(cuts) - 1]
    starts, stops = np.concatenate(each(find, pairwise(edges)), 1, dtype=np.int64)
    if is_edge is not None and query.opens_sentence:
        starts, stops = starts[is_edge[starts] > 0], stops[is_edge[starts] > 0]
    if matches == "all":
        if (room := int((stops - starts).sum())) > _MOST_LISTED:
            raise OptionError(
                "there are too many matches to list them all; add `within <s/>`, or limit the "
                "repeats"
            )
        found = np.empty((2, room), np.uint32)
        size = automaton.all_matches(pieces, starts, stops, may_stop, found[0], found[1])
        starts, stops = found[:, :size].astype(np.int64)
    return Places(starts, stops)
