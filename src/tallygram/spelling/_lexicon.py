"""A list of right words, with their frequencies and phonetic keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tallygram._arrays import F32, U8, U32, Array
from tallygram.corpus._vocabulary import MISSING, Vocabulary, WordList
from tallygram.errors import _check_choice
from tallygram.spelling._search import LONGEST_WORD, Finder
from tallygram.storage._checking import is_utf8
from tallygram.text._stop_words import plain_form

PHONETICS = ("metaphone", "soundex", "none")


def phonetic_key(word: str, method: str = "metaphone") -> str:
    """A word's "metaphone" or "soundex" key, which words that sound alike in English share."""
    import jellyfish

    _check_choice("phonetic key", method, PHONETICS)
    word = word.replace("'", "").replace("\n", "")
    if method == "none" or not word or not word[0].isalpha() or max(word) > "\u024f":
        return ""
    return jellyfish.metaphone(word) if method == "metaphone" else jellyfish.soundex(word)


def appeal(prior: Any) -> Any:
    """What a log10 frequency adds to a score. The commonest words are seldom misspelt."""
    return 1.4 * prior - 0.7 * (prior + 4) * (prior > -4)


@dataclass(frozen=True)
class Lexicon:
    """Words as they are written, a line each, in the order of their plain forms.

    `priors` are log10 relative frequencies, and `sounds` the words' keys, a line each.
    """

    written: U8
    sounds: U8
    priors: F32
    phonetic: str

    @classmethod
    def of(cls, priors: Mapping[str, float], phonetic: str) -> "Lexicon":
        """Of several ways to write one word, the first is kept."""
        forms = {
            plain_form(word): word for word in reversed(list(priors)) if len(word) <= LONGEST_WORD
        }
        plain = sorted(forms)
        texts = ([forms[word] for word in plain], [phonetic_key(word, phonetic) for word in plain])
        written, sounds = (
            np.frombuffer("".join(w + "\n" for w in words).encode(), np.uint8) for words in texts
        )
        return cls(
            written, sounds, np.array([priors[forms[word]] for word in plain], np.float32), phonetic
        )

    @cached_property
    def words(self) -> Vocabulary:
        """The plain forms."""
        return Vocabulary(WordList.from_lines(self._plain.encode()))

    @cached_property
    def spellings(self) -> list[str]:
        """The words as they are written."""
        return self.written.tobytes().decode().split("\n")[:-1]

    @cached_property
    def appeals(self) -> F32:
        """The priors, as `appeal` weighs them."""
        return np.asarray(appeal(self.priors), np.float32)

    @cached_property
    def finder(self) -> Finder:
        """The index of candidates, which is quicker to build than it would be to read."""
        return Finder(
            _code_points(self._plain), _code_points(self.sounds.tobytes().decode()), self.appeals
        )

    @cached_property
    def _plain(self) -> str:
        return plain_form(self.written.tobytes().decode())

    def prior(self, word: str) -> float | None:
        """The log10 frequency of a plain form; None if it is not listed."""
        number = self.words._id(word)
        return None if number == MISSING else self.priors.item(number)

    def arrays(self) -> dict[str, Array]:
        """For a container."""
        return {"written": self.written, "sounds": self.sounds, "priors": self.priors}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], phonetic: str) -> "Lexicon":
        """The reverse of `arrays`."""
        _check_choice("phonetic key", phonetic, PHONETICS)
        own = cls(arrays["written"], arrays["sounds"], arrays["priors"], phonetic)
        for lines in (own.written, own.sounds):
            if np.count_nonzero(lines == 10) != len(own.priors) or not is_utf8(lines):
                raise ValueError("a list of words is garbled")
        if not np.isfinite(own.priors).all():
            raise ValueError("a frequency is no number")
        return own


def _code_points(text: str) -> U32:
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)
