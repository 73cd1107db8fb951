"""Detects that stemming or case folding has changed since a file was saved.

Snowball's algorithms change between releases of PyStemmer, and lower case between releases of
Python, so a saved file records fingerprints of both. If they match today's, nothing more is
checked. If not, the file's words are compared one by one, as the change may touch none of them.
"""

import tomllib
import zlib
from collections.abc import Container, Sequence
from functools import cache
from itertools import product
from string import ascii_lowercase

import numpy as np

from tallygram.text.unicode._properties import DATA
from tallygram.text.words._stems import has_stemmer, stem

# PyStemmer 2.2 had no stemmer for these, so their words were their own stems.
_ADDED_LANGUAGES = ("cs", "eo", "et", "fa", "pl", "st")


def probe_checksum(language: str) -> str:
    """Return a checksum of the stems that the installed stemmer gives to a list of test words.

    These are the words whose stems changed in past releases, and a few hundred made-up endings.
    """
    words = [word for change in _read_stem_changes(language) for word in change["words"].split()]
    words += ["kalamin" + a + b for a, b in product(ascii_lowercase, repeat=2)]
    return _checksum(" ".join(stem(words, language)))


def stemmer_fingerprint(language: str) -> str:
    """Return a string that identifies the installed stemmer: its `probe_checksum` and version.

    Neither is enough alone: PyStemmer 2.2 and 3.0 both call themselves 2.0.1, and no list of test
    words foresees a change to a handful of words.
    """
    import Stemmer

    return f"{probe_checksum(language)} {Stemmer.version()}" if has_stemmer(language) else "none"


@cache
def case_fingerprint() -> str:
    """Return a checksum of the lower case of every character in Unicode's two cased planes."""
    codes = np.r_[:0xD800, 0xE000:0x20000].astype("<u4")
    return _checksum(codes.tobytes().decode("utf-32-le").lower())


def find_older_stem(stems: Sequence[str], language: str) -> str | None:
    """Return one of the stems that seems to come from an earlier PyStemmer, or None.

    This is the check for a saved file that has no fingerprint.
    """
    if language in _ADDED_LANGUAGES and has_stemmer(language):
        sample = stems[:1000]
        unstemmed = [
            old for old, new in zip(sample, stem(sample, language), strict=True) if old != new
        ]
        # Stemming a stem again changes it only now and then.
        return unstemmed[0] if 2 * len(unstemmed) > len(sample) else None
    for change in _read_stem_changes(language):
        if not _find_first_stem(change["after"], stems) and (
            found := _find_first_stem(change["before"], stems)
        ):
            return found
    return None


def _find_first_stem(wanted: str, stems: Container[str]) -> str | None:
    """Return the first of the space-separated `wanted` stems that is in `stems`, or None."""
    return next((each for each in wanted.split() if each in stems), None)


@cache
def _read_stem_changes(language: str) -> list[dict[str, str]]:
    """Return the known changes to a language's stemmer, from data/stem-changes.toml."""
    changes = tomllib.loads((DATA / "stem-changes.toml").read_text("utf-8"))
    return list(changes.get(language, ()))


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
