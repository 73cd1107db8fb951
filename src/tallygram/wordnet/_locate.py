"""Finds a WordNet database on this machine."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tallygram.errors import InputError
from tallygram.storage._atomic import FilePath
from tallygram.storage._user_folders import cache_folder, home_folder
from tallygram.wordnet._database import INSTALL_REMEDY, Database

# These are NLTK's other databases: Princeton's 3.1, and editions of the Open English WordNet.
_LATER_IN_NLTK = ("wordnet31", "english_wordnet", "wordnet2022", "wordnet2021")


def installed_folder() -> Path | None:
    """Return the folder that `tallygram wordnet install` fills, or None with no cache folder."""
    cache = cache_folder()
    return cache and cache / "wordnet-3.0"


def find_database(given: FilePath | None) -> Database:
    """Open the database at `given`, or else at WNSEARCHDIR, or else the first in a usual place."""
    if given:
        return Database(Path(given))
    if named := os.environ.get("WNSEARCHDIR"):
        return Database(Path(named), f"{named} (from WNSEARCHDIR)")
    for path in _usual_places():
        with suppress(InputError):
            return Database(path)
    raise InputError(f"no WordNet database was found; {INSTALL_REMEDY}")


def _usual_places() -> Iterator[Path]:
    """Return the paths at which WordNet is commonly installed, in the order to try them.

    Version 3.0 comes first, since later versions number the senses differently.
    """
    roots = [home_folder(), sys.prefix, "/usr/share", "/usr/local/share", os.environ.get("APPDATA")]
    nltk = [Path(named) for named in os.environ.get("NLTK_DATA", "").split(os.pathsep) if named]
    nltk += [Path(root, "nltk_data") for root in roots if root]

    def in_nltk(*names: str) -> list[Path]:
        files = [name + suffix for name in names for suffix in ("", ".zip")]
        return [folder / "corpora" / file for folder in nltk for file in files]

    others = ["/usr/share/wordnet", os.environ.get("WNHOME"), "/usr/local/WordNet-3.0"]
    places = [installed_folder(), *in_nltk("wordnet"), *others, *in_nltk(*_LATER_IN_NLTK)]
    return map(Path, filter(None, places))
