"""What is known of each language, from the files in data/, and the table that kernels read."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache

from tallygram.errors import OptionError
from tallygram.text.rules._word_table import Rules
from tallygram.text.unicode._properties import DATA, properties

LANGUAGES = {"english": "en", "french": "fr", "german": "de", "swedish": "sv", "icelandic": "is"}
# Those that tallygram 0.1 had rules for.
_FIRST_LANGUAGES = frozenset(LANGUAGES.values())
LANGUAGES |= {"spanish": "es", "italian": "it", "portuguese": "pt", "dutch": "nl"}
LANGUAGES |= {"russian": "ru", "turkish": "tr"}
_OTHER_NAMES = {"chinese": "zh", "japanese": "ja"}

# In the order of their bits in _word_table.pxd.
_LISTS = (
    *("abbreviations", "titles", "before_numbers", "plain_words", "elisions", "clitics", "whole"),
    *("hyphen_prefixes", "units", "endings", "emoticons", "stop_words", "continuations"),
    "numbered",
)
_SPLIT_SHIFT = 16


def language_code(language: str) -> str:
    """`en` for `en`, `EN-gb` or `English`. Any other ISO code is a language with no rules."""
    name = language.strip().lower()
    name = (LANGUAGES | _OTHER_NAMES).get(name, name)
    if found := re.fullmatch(r"([a-z]{2,3})([-_][\w.-]+)?", name):
        return found[1]
    raise OptionError(
        f"unknown language {language!r}; give an ISO code. {', '.join(LANGUAGES.values())} have "
        "rules of their own, and any other, such as pl, gets the general ones"
    )


@cache
def builtin_stop_words(code: str) -> tuple[str, ...]:
    """The language's function words; none if there is no list for it."""
    path = DATA / f"{code}.stop.txt"
    return tuple(path.read_text("utf-8").split()) if path.exists() else ()


@cache
def titles(code: str) -> frozenset[str]:
    """The abbreviations that never end a sentence, as `mr.` and as `mr`."""
    words = [word.lower() for word in _read(code)[1]["titles"]]
    return frozenset(words + [word[:-1] for word in words])


@cache
def clitics(code: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The words that are split from the front of another, as `l'`; and from its end, as `n't`."""
    lists = _read(code)[1]
    return tuple(lists["elisions"]), tuple(lists["clitics"])


@cache
def fused_words(code: str) -> tuple[tuple[str, str], ...]:
    """Return the two tokens of each word that is split though it has no sign, such as `cannot`."""
    parts = (word.partition("|") for word in _read(code)[1]["splits"])
    return tuple((first, second) for first, _, second in parts)


def search_stop_words(code: str) -> frozenset[str]:
    """Words besides the stop words that say little in a query: letters, numbers, light verbs."""
    return frozenset(_read(code)[1]["search_stop_words"])


def has_rules(code: str, current: bool) -> bool:
    """Whether a language has rules of its own: now, or else in tallygram 0.1."""
    return code in (LANGUAGES.values() if current else _FIRST_LANGUAGES)


def _read(code: str, current: bool = True) -> tuple[dict[str, bool], dict[str, list[str]]]:
    """The settings and lists: the general ones, and then the language's."""
    settings: dict[str, bool] = {}
    lists = {"stop_words": list(builtin_stop_words(code)) if has_rules(code, current) else []}
    for name in ["default", *[code] * has_rules(code, current)]:
        rules = tomllib.loads((DATA / f"{name}.toml").read_text("utf-8"))
        for part in (rules, rules.get("later", {}) if current else {}):
            settings |= part.get("settings", {})
            for key, words in part.get("lists", {}).items():
                lists.setdefault(key, []).extend(words.split())
    return settings, lists


@lru_cache(maxsize=32)
def rules_for(
    code: str, abbreviations: tuple[str, ...], keep_hyphens: bool, current: bool
) -> Rules:
    """A language's rules, with a user's abbreviations. If not `current`, those of tallygram 0.1."""
    settings, lists = _read(code, current)
    settings["hyphens_join"] |= keep_hyphens
    lists["abbreviations"] += abbreviations
    entries = [
        (form.encode(), 1 << bit)
        for bit, name in enumerate(_LISTS)
        for word in lists[name]
        for form in ([word] if name == "emoticons" else _forms(word))
    ]
    entries += [
        (form.replace("|", "").encode(), form.encode().index(b"|") << _SPLIT_SHIFT)
        for word in lists["splits"]
        for form in _forms(word)
    ]
    return Rules(entries, properties(), **settings)


def _forms(word: str) -> Iterator[str]:
    """The spellings that a listed word matches: by case, kind of apostrophe and normal form."""
    for cased in {word, word[:1].upper() + word[1:], word.upper()}:
        if cased.isascii() and "'" not in cased:
            yield cased
            continue
        for apostrophe in "'’`´" if "'" in word else "'":
            for form in ("NFC", "NFD") if not word.isascii() else ("NFC",):
                yield unicodedata.normalize(form, cased.replace("'", apostrophe))
