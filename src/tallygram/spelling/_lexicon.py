"""A list of correctly spelled words, with their frequencies and phonetic keys."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from string import ascii_lowercase
from typing import Any

import numpy as np

from tallygram.basics._arrays import F32, U8, U32, Array
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTable
from tallygram.errors import check_choice
from tallygram.spelling._candidates_fast import LONGEST_WORD, Finder
from tallygram.storage._validation import is_utf8
from tallygram.text.unicode._canonical_form import plain_form

PHONETICS = ("metaphone", "soundex", "none")
# If a lexicon was saved with no fingerprint, about this many evenly spaced words are checked.
_SAMPLE_SIZE = 500


def phonetic_key(word: str, method: str = "metaphone") -> str:
    """A key that words which sound alike in English share.

    Args:
        word: one word.
        method: "metaphone" or "soundex"; "none" gives every word the key "".

    Returns:
        The key; "" if the word does not start with a letter or is not in the Latin script.

    Raises:
        OptionError: the method is unknown.

    Example:
        >>> tg.phonetic_key("phone"), tg.phonetic_key("fone"), tg.phonetic_key("Robert", "soundex")
        ('FN', 'FN', 'R163')
    """
    import jellyfish

    check_choice("phonetic key", method, PHONETICS)
    word = word.replace("'", "").replace("\n", "")
    if method == "none" or not word or not word[0].isalpha() or max(word) > "\u024f":
        return ""
    return jellyfish.metaphone(word) if method == "metaphone" else jellyfish.soundex(word)


@cache
def phonetic_fingerprint(method: str) -> int:
    """Return a checksum of the behaviour of `phonetic_key`, which varies with jellyfish's version.

    The probes have each pair of letters at the start and at the end of a word, each triple inside
    one, and the accented letters.
    """
    pairs = list(map("".join, product(ascii_lowercase, repeat=2)))
    probes = [probe for pair in pairs for probe in (pair + "a", "a" + pair)]
    probes += ["a".join(first + pair for pair in pairs) for first in ascii_lowercase]
    probes += [f"{letter}t{letter}" for letter in map(chr, range(0xDF, 0x180))]
    return zlib.crc32(_encode_lines(phonetic_key(probe, method) for probe in probes).data)


def frequency_score(prior: Any) -> Any:
    """Return what a word's log10 frequency adds to its score: 1.4 prior - 0.7 max(prior + 4, 0).

    The slope is halved above one in 10,000, since the commonest words are seldom misspelled.
    """
    return 1.4 * prior - 0.7 * (prior + 4) * (prior > -4)


@dataclass(frozen=True)
class SpellingLexicon:
    """A word list, sorted by plain form (the case-folded, normalized spelling).

    Attributes:
        written: the words as they are written, in UTF-8, one on each line.
        sounds: the words' phonetic keys, one on each line.
        priors: the words' log10 relative frequencies.
        phonetic: the method that made the keys, one of `PHONETICS`.
    """

    written: U8
    sounds: U8
    priors: F32
    phonetic: str

    @classmethod
    def of(cls, priors: Mapping[str, float], phonetic: str) -> "SpellingLexicon":
        """Build a lexicon from log10 frequencies, keeping the first spelling of a plain form."""
        forms = {
            plain_form(word): word for word in reversed(list(priors)) if len(word) <= LONGEST_WORD
        }
        plain = sorted(forms)
        written = _encode_lines(forms[word] for word in plain)
        sounds = _encode_lines(phonetic_key(word, phonetic) for word in plain)
        return cls(
            written, sounds, np.array([priors[forms[word]] for word in plain], np.float32), phonetic
        )

    @cached_property
    def words(self) -> WordTable:
        """The table of the words' plain forms."""
        return WordTable(WordList.from_lines(self._plain.encode()))

    @cached_property
    def spellings(self) -> list[str]:
        """The words as they are written."""
        return self.written.tobytes().decode().split("\n")[:-1]

    @cached_property
    def frequency_scores(self) -> F32:
        """The result of `frequency_score` for each word."""
        return np.asarray(frequency_score(self.priors), np.float32)

    @cached_property
    def finder(self) -> Finder:
        """The index of candidates, which is quicker to build than it would be to read."""
        return Finder(
            _to_code_points(self._plain),
            _to_code_points(self.sounds.tobytes().decode()),
            self.frequency_scores,
        )

    @cached_property
    def _plain(self) -> str:
        """The words' plain forms, one on each line."""
        return plain_form(self.written.tobytes().decode())

    def prior(self, word: str) -> float | None:
        """Return the log10 frequency of a plain form, or None if it is not listed."""
        number = self.words.id(word)
        return None if number == MISSING else self.priors.item(number)

    def arrays(self) -> dict[str, Array]:
        """Return the arrays to save in a container."""
        return {"written": self.written, "sounds": self.sounds, "priors": self.priors}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Array], phonetic: str, fingerprint: int | None
    ) -> "SpellingLexicon":
        """Restore a saved lexicon, recomputing its phonetic keys if `phonetic_key` has changed.

        `fingerprint` is the `phonetic_fingerprint` at the time of saving, if that was recorded.
        """
        check_choice("phonetic key", phonetic, PHONETICS)
        lexicon = cls(arrays["written"], arrays["sounds"], arrays["priors"], phonetic)
        for lines in (lexicon.written, lexicon.sounds):
            if np.count_nonzero(lines == 10) != len(lexicon.priors) or not is_utf8(lines):
                raise ValueError("a list of words is garbled")
        if not np.isfinite(lexicon.priors).all():
            raise ValueError("a frequency is not a finite number")
        if (
            lexicon._has_current_keys()
            if fingerprint is None
            else fingerprint == phonetic_fingerprint(phonetic)
        ):
            return lexicon
        plain = lexicon._plain.split("\n")[:-1]
        return replace(
            lexicon, sounds=_encode_lines(phonetic_key(word, phonetic) for word in plain)
        )

    def _has_current_keys(self) -> bool:
        """Return whether `phonetic_key` still gives the stored keys for a sample of the words.

        A changed rule may affect few words: the rule for a final `gh` affects one in 1,600. The
        sample therefore has a word for each initial and each final pair of bytes, as well as
        evenly spaced words.
        """
        words, keys = (np.append(-1, np.flatnonzero(a == 10)) for a in (self.written, self.sounds))
        sample = set(range(0, len(self.priors), len(self.priors) // _SAMPLE_SIZE + 1))
        for at in (words[:-1] + 1, words[1:] - 2):
            first, second = (self.written.take(at + step, mode="clip") for step in (0, 1))
            example = np.full((256, 256), -1, np.int32)
            example[first, second] = np.arange(len(at))
            sample.update(example[example >= 0].tolist())
        written, sounds = self.written.tobytes(), self.sounds.tobytes()
        return all(
            phonetic_key(plain_form(written[words[n] + 1 : words[n + 1]].decode()), self.phonetic)
            == sounds[keys[n] + 1 : keys[n + 1]].decode()
            for n in sample
        )


def _encode_lines(words: Iterable[str]) -> U8:
    """Return the words as an array of UTF-8 bytes, with a line feed after each."""
    return np.frombuffer("".join(word + "\n" for word in words).encode(), np.uint8)


def _to_code_points(text: str) -> U32:
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)
