"""The one way in which a word or phrase that a user gives is found among a corpus's tokens."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram.basics._arrays import I64, Mask
from tallygram.corpus._corpus import Corpus, document_starts
from tallygram.corpus._globs import Wildcards, is_glob
from tallygram.corpus._passes import places_with, runs_of
from tallygram.corpus._terms import Terms
from tallygram.corpus._vocabulary import MISSING
from tallygram.errors import OptionError
from tallygram.reading._blocks import VISIBLE_SPACE, utf8
from tallygram.text._folding import fold, words_of
from tallygram.text._spellings import plain_form

# While a pattern is tokenized, these letters stand for its wildcards.
_STAR, _MARK = "qzxq", "qzyq"

# A way to match: for each token in turn, the terms that may stand there.
Slots: TypeAlias = list[I64]


class Places(NamedTuple):
    """Match i is the tokens from `starts[i]` up to `stops[i]`. The starts ascend."""

    starts: I64
    stops: I64


def find_phrase(corpus: Corpus, terms: Terms, pattern: str, keep_case: bool) -> Places:
    """Where a pattern stands, within a document. `terms` are the types, folded unless `keep_case`.

    Each word of the pattern is split as the text was, so `don't` is two tokens in English. It may
    have the wildcards `*` and `?`, and alternatives such as `cat|dog`.
    """
    wildcards = Wildcards(terms.vocabulary)

    def slot(word: str, glob: bool) -> I64:
        if keep_case:
            word = fold(corpus.tokenizer, utf8(word)).decode()
        else:
            word = plain_form(word, corpus.tokenizer.language)
        return wildcards.expand(word) if glob else np.array([terms.vocabulary.id(word)])

    def ways(piece: str) -> Iterator[Slots]:
        """As one token, as an annotated corpus may have it; and as the tokenizer splits it."""
        choices = piece.split("|")
        for choice in choices if all(choices) else [piece]:
            glob = is_glob(choice)
            hidden = choice.replace("*", _STAR).replace("?", _MARK) if glob else choice
            words = words_of(corpus.tokenizer, hidden)
            if len(words) > 1:
                words = [word.replace(_STAR, "*").replace(_MARK, "?") for word in words]
                yield [
                    slot(word, glob and word != "?" and ("*" in word or "?" in word))
                    for word in words
                ]
            if words or glob:
                yield [slot(words[0] if len(words) == 1 and not glob else choice, glob)]

    pieces = [found for piece in pattern.split() if (found := list(ways(piece)))]
    if not pieces:
        raise nothing_to_find()
    places = places_of(corpus, terms, pieces)
    if len(pieces) > 1:
        # An annotated corpus may have the whole phrase as one token, such as `New York`.
        whole = slot(VISIBLE_SPACE.join(pattern.split()), False)
        if whole[0] != MISSING:
            places = _merged([places, places_of(corpus, terms, [[[whole]]])])
    return places


def nothing_to_find() -> OptionError:
    """The error for a pattern that has no words."""
    return OptionError("there is nothing to look for; give a word or a phrase")


def places_of(corpus: Corpus, terms: Terms, pieces: Sequence[Sequence[Slots]]) -> Places:
    """Where the pieces stand one after another, each matched in any of its ways."""
    tokens, ids = corpus.token_ids, terms.ids
    documents = document_starts(corpus)

    def fitting(slot: I64) -> Mask:
        """Which types may stand in a slot."""
        fits: Mask = ids == slot[0] if len(slot) == 1 else np.isin(ids, slot)
        return fits

    def extended(places: Places | None, slots: Slots) -> Places:
        if places is None:
            starts = (
                documents[:0] if MISSING in slots[0] else places_with(tokens, fitting(slots[0]))
            )
            places, slots = Places(starts, starts + 1), slots[1:]
        starts, stops = places
        if slots:
            fits = stops + len(slots) <= documents[runs_of(documents, starts) + 1]
            starts, stops = starts[fits], stops[fits]
        for step, slot in enumerate(slots):
            if len(starts) and (len(slot) == 1 or len(slot) < len(terms.vocabulary)):
                fits = fitting(slot).take(tokens.take(stops + step))
                starts, stops = starts[fits], stops[fits]
        return Places(starts, stops + len(slots))

    places = None
    for ways in pieces:
        places = _merged([extended(places, slots) for slots in ways])
    assert places is not None
    return places


def _merged(found: Sequence[Places]) -> Places:
    """All the places, each once."""
    if len(filled := [each for each in found if len(each.starts)]) < 2:
        return (filled or found)[0]
    starts, stops = np.concatenate(filled, 1)
    # A key has the start in its high bits, and the length in its low 30.
    keys = np.sort(starts << 30 | stops - starts, kind="stable")
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    return Places(keys >> 30, (keys >> 30) + (keys & (1 << 30) - 1))
