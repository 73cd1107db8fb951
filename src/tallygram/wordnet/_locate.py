"""Finds a WordNet database on this machine."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tallygram.errors import InputError
from tallygram.storage._atomic import FilePath
from tallygram.storage._user_folders import cache_folder, home_folder
from tallygram.wordnet._database import INSTALL, Database

# NLTK's other databases: Princeton's 3.1, and editions of the Open English WordNet.
_LATER_IN_NLTK = ("wordnet31", "english_wordnet", "wordnet2022", "wordnet2021")


def installed_folder() -> Path | None:
    """Where `tallygram wordnet install` puts the database; None if there is no cache folder."""
    cache = cache_folder()
    return cache and cache / "wordnet-3.0"


def find(given: FilePath | None) -> Database:
    """The database that was named, or that WNSEARCHDIR names, or the first in a usual place."""
    if given:
        return Database(Path(given))
    if named := os.environ.get("WNSEARCHDIR"):
        return Database(Path(named), f"{named} (from WNSEARCHDIR)")
    for path in _usual_places():
        with suppress(InputError):
            return Database(path)
    raise InputError(f"no WordNet database was found; {INSTALL}")


def _usual_places() -> Iterator[Path]:
    """Those of version 3.0 come first, as senses are numbered differently in later ones."""
    roots = [home_folder(), sys.prefix, "/usr/share", "/usr/local/share", os.environ.get("APPDATA")]
    nltk = [Path(named) for named in os.environ.get("NLTK_DATA", "").split(os.pathsep) if named]
    nltk += [Path(root, "nltk_data") for root in roots if root]

    def in_nltk(*names: str) -> list[Path]:
        files = [name + suffix for name in names for suffix in ("", ".zip")]
        return [folder / "corpora" / file for folder in nltk for file in files]

    others = ["/usr/share/wordnet", os.environ.get("WNHOME"), "/usr/local/WordNet-3.0"]
    places = [installed_folder(), *in_nltk("wordnet"), *others, *in_nltk(*_LATER_IN_NLTK)]
    return map(Path, filter(None, places))
