"""Wildcards, matched on a vocabulary: `*` is any characters, and `?` is one."""

import fnmatch
import re

import numpy as np

from tallygram._arrays import I64
from tallygram.corpus._vocabulary import Vocabulary


def is_glob(text: str) -> bool:
    """A question mark that is not inside a word is punctuation, unless there is a star."""
    return "*" in text or ("?" in text and bool(re.search(r"\w\?+\w", text)))


def matching(glob: str, vocabulary: Vocabulary) -> I64:
    """The ids of the words that the glob matches whole."""
    matches = re.compile(fnmatch.translate(glob.replace("[", "[[]"))).match
    return np.flatnonzero(np.fromiter(map(bool, map(matches, vocabulary)), bool, len(vocabulary)))
