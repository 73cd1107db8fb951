"""Finds a word's lemma from its spelling and its tags.

A word that was seen in training with the same tags gets its most frequent lemma. Any other word is
changed by an *edit*, such as "drop `ies` and add `y`". Edits are ranked by how often they fitted
other words with the same tag, case and ending, and an edit that gives a known lemma is preferred.
"""

import importlib.util
import json
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from os.path import commonprefix
from typing import TypeAlias

import numpy as np

from tallygram.basics._arrays import Array
from tallygram.reading.lists._conllu import Sentence
from tallygram.storage._container import read_container
from tallygram.storage._validation import check_shape
from tallygram.tagging.pos._training_data import UNTAGGED
from tallygram.tagging.sequence._words import DATA
from tallygram.text.rules._language import titles_of
from tallygram.text.unicode._canonical_form import unify_spelling
from tallygram.text.words._abbreviations import is_abbreviation

# This function takes a word, its language-specific tag and its universal tag, and gives the lemma.
Lemmatize: TypeAlias = Callable[[str, str, str], str]

_LONGEST_ENDING = 7
# An ending's counts are interpolated with those of the next shorter ending, which weigh as much as
# this many occurrences.
_SHORTER_ENDING_WEIGHT = 3.0
# The score of an edit that gives a known lemma is multiplied by this factor.
_KNOWN_LEMMA_FACTOR = 30.0
_MOST_BYTES = 1 << 28
# This matches the English abbreviations that cannot be mistaken for a word or a name, as `apt` and
# `Ed` can.
_UNAMBIGUOUS_ABBREVIATION = re.compile(
    r"[B-DF-HJ-NP-TV-Z][b-df-hj-np-tv-z]+|\w+(?:\.\w+)+|(?i:etc|vs|inc|ltd|corp|esq|bros|dept)"
)


@dataclass(frozen=True)
class Lemmatizer:
    """A lemmatizer made of lookup tables, whose keys are fields joined by tabs.

    Attributes:
        lemmas: the commonest lemma, by word and both tags, by word and universal tag, and by word.
        edits: by tag, case and ending, the counts of edits. An edit is `l` to put the word in lower
            case or `=` not to, then the number of letters to drop, a tab, and the letters to add.
        known: for each universal tag, its lemmas in lower case.
    """

    lemmas: Mapping[str, str]
    edits: Mapping[str, Mapping[str, int]]
    known: Mapping[str, frozenset[str]]

    @classmethod
    def train(cls, sentences: Iterable[Sentence]) -> "Lemmatizer | None":
        """Train on the words that have a lemma, or return None if no word has one."""
        seen = Counter(
            (unify_spelling(word), tag, upos, unify_spelling(lemma))
            for each in sentences
            if each.lemmas
            for word, tag, upos, lemma in zip(
                each.words, each.tags, each.upos, each.lemmas, strict=True
            )
            if lemma != UNTAGGED
        )
        votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        edits: defaultdict[str, Counter[str]] = defaultdict(Counter)
        known = defaultdict(set)
        for (word, tag, upos, lemma), count in seen.items():
            for key in (f"{word}\t{tag}\t{upos}", f"{word}\t{upos}", word):
                votes[key][lemma] += count
            known[upos].add(lemma.lower())
            # Expanding `Mon.` to `Monday` is not a change of ending that other words share.
            is_abbreviated = not word[-1:].isalpha() or (upos == "PROPN" and len(lemma) > len(word))
            edit = _derive_edit(
                word, word if is_abbreviated and lemma.lower() != word.lower() else lemma
            )
            for label in {tag, upos, UNTAGGED}:
                for key in _ending_keys(word, label):
                    edits[key][edit] += 1
        if not seen:
            return None
        lemmas = {key: counts.most_common(1)[0][0] for key, counts in votes.items()}
        return cls(lemmas, edits, {upos: frozenset(words) for upos, words in known.items()})

    def __call__(self, word: str, tag: str, upos: str) -> str:
        word = unify_spelling(word)
        if found := self.lemmas.get(f"{word}\t{tag}\t{upos}"):
            return found
        lower = word.lower()
        other_cases = (
            (word.title(), word.upper(), lower) if upos == "PROPN" else (lower, word.title())
        )
        for other in other_cases:
            if found := self.lemmas.get(f"{other}\t{tag}\t{upos}"):
                return found
        case = _case_code(word)
        has_tag = tag != UNTAGGED and f"{tag}\t{case}\t" in self.edits
        fallback = upos if f"{upos}\t{case}\t" in self.edits else UNTAGGED
        label = tag if has_tag else fallback
        if not has_tag or upos == "VERB":
            for other in (word, lower):
                found = self.lemmas.get(other if label == UNTAGGED else f"{other}\t{upos}")
                if found and (not has_tag or found.lower() != lower):
                    return found
        return self._apply_best_edit(word, label, self.known.get(upos, frozenset()))

    def _apply_best_edit(self, word: str, label: str, known: frozenset[str]) -> str:
        """Return the lemma that the best-scoring edit gives, for an unseen word tagged `label`."""
        tables = []
        for key in _ending_keys(word, label):
            if (counts := self.edits.get(key)) is None:
                break
            tables.append(counts)
        scores: defaultdict[str, float] = defaultdict(float)
        mass = 1.0
        for length, counts in reversed(list(enumerate(tables))):
            mass /= sum(counts.values()) + _SHORTER_ENDING_WEIGHT
            for edit, count in counts.items():
                dropped, _, added = edit[1:].partition("\t")
                # An edit fits only a word that ends in the letters that it drops.
                if (size := int(dropped)) <= length and size < len(word):
                    start = word.lower() if edit[0] == "l" else word
                    scores[start[: len(start) - size] + added] += mass * count
            mass *= _SHORTER_ENDING_WEIGHT
        return max(
            scores,
            key=lambda lemma: (
                scores[lemma] * (_KNOWN_LEMMA_FACTOR if lemma.lower() in known else 1)
            ),
            default=word,
        )

    def arrays(self) -> dict[str, Array]:
        """Return the tables as an array of compressed JSON, to store in a container."""
        known = {upos: sorted(words) for upos, words in self.known.items()}
        text = json.dumps([self.lemmas, self.edits, known], separators=(",", ":"), sort_keys=True)
        return {"lemmas": np.frombuffer(zlib.compress(text.encode(), 9), np.uint8)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], checked: bool = True) -> "Lemmatizer":
        """Rebuild a lemmatizer from the result of `arrays`.

        The tables are validated if `checked`, which only the shipped tables can do without.
        """
        try:
            tables = json.loads(zlib.decompressobj().decompress(arrays["lemmas"].data, _MOST_BYTES))
        except zlib.error as error:
            raise ValueError("the lemmas are garbled") from error
        check_shape(tables, (dict, dict, dict), "lemmas")
        lemmas, edits, known = tables
        if checked:
            check_shape(tables, ({str: str}, {str: {str: int}}, {str: [str]}), "lemmas")
            listed = [pair for counts in edits.values() for pair in counts.items()]
            if not all(
                int(edit[1:].partition("\t")[0]) >= 0 and 0 < n < 2**32 for edit, n in listed
            ):
                raise ValueError("an edit makes no sense")
        return cls(lemmas, edits, {upos: frozenset(words) for upos, words in known.items()})


def _case_code(word: str) -> str:
    """Return a code for a word's case: `A` for upper case, `Aa` for capitalised, or else `a`."""
    if word.isupper():
        return "A"
    return "Aa" if word[:1].isupper() else "a"


def _ending_keys(word: str, label: str) -> Iterator[str]:
    """Yield a word's keys in the table of edits, from the empty ending to the longest."""
    lower, start = word.lower(), f"{label}\t{_case_code(word)}\t"
    return (start + lower[len(lower) - n :] for n in range(min(len(lower), _LONGEST_ENDING) + 1))


def _derive_edit(word: str, lemma: str) -> str:
    """Return the edit that turns the word into its lemma, in the notation of `Lemmatizer.edits`."""
    kept, lowered = (
        len(commonprefix([each, lemma]))  # noqa: RUF071 (these are words, not paths)
        for each in (word, word.lower())
    )
    if lowered > kept or word.islower():
        return f"l{len(word.lower()) - lowered}\t{lemma[lowered:]}"
    return f"={len(word) - kept}\t{lemma[kept:]}"


@cache
def lemmatizer_for(language: str) -> Lemmatize | None:
    """Return the default lemmatizer for a language, or None if there is none.

    English has a shipped one. Other languages use simplemma, which ignores tags, if it is installed
    and knows the language.
    """
    if language == "en":
        arrays = read_container(DATA / "lemmas.tg").arrays
        return partial(_lemmatize_english, Lemmatizer.from_arrays(arrays, checked=False))
    try:
        import simplemma

        simplemma.lemmatize("a", language)
    except (ImportError, ValueError):
        return None
    return partial(_lemmatize_with_simplemma, language)


def _lemmatize_english(lemmatizer: Lemmatizer, word: str, tag: str, upos: str) -> str:
    """Return the lemma, which for an abbreviation is the same with and without its period."""
    bare = word.removesuffix(".")
    if bare.lower() in titles_of("en") and len(bare) > 1 and (bare.istitle() or upos == "PROPN"):
        return lemmatizer(bare.title() + ".", "NNP", "PROPN")
    if _UNAMBIGUOUS_ABBREVIATION.fullmatch(word) and is_abbreviation(word, "en"):
        word += "."
    return lemmatizer(word, tag, upos)


def _lemmatize_with_simplemma(language: str, word: str, _tag: str, _upos: str) -> str:
    import simplemma

    return str(simplemma.lemmatize(word, language))


def no_lemmatizer_message(language: str) -> str:
    """Return the error message for a language that has no lemmatizer, with the remedy."""
    install = ""
    if importlib.util.find_spec("simplemma") is None:
        install = "run `pip install 'tallygram[lemmas]'`, which knows about 50 languages, or "
    return (
        f"there is no lemmatizer for {language!r}; {install}train a tagger on CoNLL-U with lemmas"
    )
