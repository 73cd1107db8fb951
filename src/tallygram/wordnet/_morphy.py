"""Finds the WordNet entries for an inflected word or phrase, by the rules of morphy(7WN)."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product

from tallygram.wordnet._database import POS_FILE_NAMES, Database
from tallygram.wordnet._senses import find_sense_offsets

# These are WordNet's rules of detachment, each written as `ending:replacement`.
_ENDINGS = {
    "n": "s: ses:s ves:f xes:x zes:z ches:ch shes:sh men:man ies:y",
    "v": "s: ies:y es:e es: ed:e ed: ing:e ing:",
    "a": "er: est: er:e est:e",
    "r": "",
}
# These words only look like plurals: `was` is not the plural of `wa`.
_NOT_PLURALS = re.compile(r".*ss|.?s|was|has|his|its|this|thus|yes|does|ours|hers")
# A phrase with more combinations of base forms than this is a whole sentence, and not an entry.
_MAX_COMBINATIONS = 1000


def index_key(word: str) -> str:
    """Return a word or phrase as the index has it: in lower case, with underscores for spaces."""
    return "_".join(word.lower().replace("’", "'").split())


def find_entries(database: Database, word: str, parts: Sequence[str]) -> list[tuple[str, str]]:
    """Return each (lemma, part of speech) that the word may be a form of, the word itself first.

    Hyphens and spaces are interchangeable. Hyphens, spaces and periods are dropped only if nothing
    is found with them, so that `re-create` is not taken for `recreate`.
    """

    def keep_listed(forms: list[tuple[str, str]]) -> list[tuple[str, str]]:
        return [entry for entry in dict.fromkeys(forms) if find_sense_offsets(database, *entry)]

    key = index_key(word)
    if exact := keep_listed(
        [(form, pos) for pos in parts for form in _candidate_forms(database, key, pos)]
    ):
        return keep_listed(
            exact + [(variant, pos) for form, pos in exact for variant in _separator_variants(form)]
        )
    return keep_listed(
        [
            (respelt, pos)
            for pos in parts
            for spelling in _spelling_variants(key)
            for form in _candidate_forms(database, spelling, pos)
            for respelt in _spelling_variants(form)
        ]
    )


def _separator_variants(key: str) -> list[str]:
    """Return a phrase spelled with hyphens only, and with underscores (the index's spaces) only."""
    return [key.replace("_", "-"), key.replace("-", "_")]


def _spelling_variants(key: str) -> list[str]:
    """Return the key as it is, with only hyphens or spaces, as one word, and with no periods."""
    return list(
        dict.fromkeys(
            [key, *_separator_variants(key), re.sub("[-_]", "", key), key.replace(".", "")]
        )
    )


def _candidate_forms(database: Database, key: str, pos: str) -> Iterator[str]:
    """Yield the key and its possible base forms, whether or not WordNet lists them."""
    yield key
    yield from _base_forms(database, key, pos)
    if pos == "n" and key.endswith("ful"):
        yield from (base + "ful" for base in _base_forms(database, key.removesuffix("ful"), pos))
    if "_" in key or "-" in key:
        yield from _phrase_base_forms(database, key, pos)


def _base_forms(database: Database, key: str, pos: str) -> list[str]:
    """Return the key's base forms from the exception list, or else by the rules of detachment."""
    if rows := database.find_lines(f"{POS_FILE_NAMES[pos]}.exc", key):
        return [base for row in rows for base in row]
    if _NOT_PLURALS.fullmatch(key) and (pos, key) != ("v", "does"):
        return []
    rules = (rule.split(":") for rule in _ENDINGS[pos].split())
    return [key.removesuffix(old) + new for old, new in rules if key.endswith(old)]


def _phrase_base_forms(database: Database, key: str, pos: str) -> Iterator[str]:
    """Yield the phrase with any of its words in their base forms: `attorney general`, `give up`.

    A verb phrase may end in a noun, as `take to tasks` does. A word need not be an entry by
    itself: `culpa` of `mea culpa` is not one.
    """
    words_and_separators = re.split("([-_])", key)
    choices = [[text] for text in words_and_separators]
    for at in range(0, len(words_and_separators), 2):
        parts = "vn" if pos == "v" and at == len(words_and_separators) - 1 else pos
        choices[at] += dict.fromkeys(
            base for part in parts for base in _base_forms(database, words_and_separators[at], part)
        )
    if math.prod(map(len, choices)) <= _MAX_COMBINATIONS:
        yield from map("".join, product(*choices))
