"""From a corpus's word types to the terms that an analysis counts. It is done once a type."""

from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram.basics._arrays import U8, U32, Mask
from tallygram.corpus._passes import looked_up, renumbered, runs_of
from tallygram.corpus._vocabulary import WordList, WordTable, WordTableBuilder
from tallygram.reading._resolving import listed_words
from tallygram.text._language import builtin_stop_words, titles
from tallygram.text._linguistic import classify
from tallygram.text._spans import KINDS
from tallygram.text._spellings import plain_form
from tallygram.text._stems import stem
from tallygram.text._stop_words import stop_words
from tallygram.text._unicode import properties

# Words, or a language's list; None stands for the list of the text's own language, if it has one.
StopWords: TypeAlias = str | Collection[str] | None

# Ends a type that is not of the parts of speech that were asked for. It is counted, but not listed.
OTHER_POS = "\x1f"


class Terms(NamedTuple):
    """What word types become when they are folded or stemmed: type i is `vocabulary[ids[i]]`."""

    vocabulary: WordTable
    ids: U32


def folded_terms(types: WordTable, fold: bool = True) -> Terms:
    """The types in their language's lower case, with straight apostrophes; or as they are."""
    if not fold:
        return Terms(types, np.arange(len(types), dtype=np.uint32))
    if (terms := types.known.get("folded")) is None:
        if types.whole:
            vocabulary, ids = folded_terms(types.whole[0])
            ids, used = renumbered(looked_up(ids, types.whole[1]), len(vocabulary))
            terms = Terms(vocabulary.part(used), ids)
        else:
            lines = types.word_list.lines().decode(errors="replace")
            folded = plain_form(lines, types.language)
            terms = _merged(WordList.from_lines(folded.encode()))
        types.known["folded"] = terms
        terms.vocabulary.language = types.language
        terms.vocabulary.known["is_folded"] = True
    return terms


def stemmed_terms(types: WordTable, language: str) -> Terms:
    """The types' Snowball stems."""
    return _merged(stemmed_lines(types, language))


def stemmed_lines(types: WordTable, language: str) -> WordList:
    """The stem of each type."""
    return WordList.from_lines("\n".join([*stem(types.strings, language), ""]).encode())


def _merged(words: WordList) -> Terms:
    """These as terms; those that are alike share an id."""
    builder = WordTableBuilder(len(words.offsets))
    ids = builder.add(words)
    return Terms(builder.finish(), ids)


def of_kind(terms: WordTable, *kinds: str) -> Mask:
    """Which terms are of any of these `KINDS`, such as "word" or "number"."""
    return np.isin(range(len(KINDS)), [KINDS.index(kind) for kind in kinds]).take(_kinds(terms))


def _kinds(terms: WordTable) -> U8:
    if (found := terms.known.get("kinds")) is None:
        if terms.whole:
            found = _kinds(terms.whole[0]).take(terms.whole[1])
        else:
            found, spans = np.empty(len(terms), np.uint8), terms.word_list.spans()
            # A term's kind is judged without the `OTHER_POS` at its end.
            last_bytes = terms.word_list.text[spans[1::2] - 1]
            spans[1::2] -= of_other_pos(terms) & (last_bytes == ord(OTHER_POS))
            classify(terms.word_list.text, spans, found, properties())
        terms.known["kinds"] = found
    kinds: U8 = found
    return kinds


def of_other_pos(terms: WordTable) -> Mask:
    """Which terms are marked, or have a word that is marked, with `OTHER_POS`."""
    text, offsets = terms.word_list
    marked = np.zeros(len(terms), bool)
    marked[runs_of(offsets, np.flatnonzero(text == ord(OTHER_POS)))] = True
    return marked


def stop_list(stops: StopWords, language: str) -> frozenset[str]:
    """The stop words that an argument stands for, in their plain forms."""
    if isinstance(stops, str):
        return frozenset() if stops == "none" else stop_words(stops)
    words = builtin_stop_words(language) if stops is None else listed_words(stops)
    return frozenset(plain_form(word, language) for word in words)


def stops_and_titles(stops: StopWords, language: str) -> frozenset[str]:
    """As `stop_list`, with titles such as `Mr.` unless the words were chosen."""
    return stop_list(stops, language) | (titles(language) if stops is None else frozenset())


def stopped(terms: WordTable, stops: str | Collection[str]) -> Mask:
    """Which terms are stop words, in any case."""
    is_blank = isinstance(stops, str | None) and not stops
    listed = () if is_blank else stop_list(stops, terms.language)
    if not listed:
        return np.zeros(len(terms), bool)
    if terms.whole:
        return stopped(terms.whole[0], listed).take(terms.whole[1])
    plain = folded_terms(terms, "is_folded" not in terms.known)
    found = np.zeros(len(plain.vocabulary) + 1, bool)
    found[plain.vocabulary.ids(WordList.from_words(listed), len(plain.vocabulary))] = True
    return found.take(plain.ids)
