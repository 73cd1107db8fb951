"""A list of right words, with their frequencies and phonetic keys."""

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
# Of a list that was saved with no fingerprint, about this many evenly spaced words are checked.
_SAMPLE = 500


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
    """A checksum of what `phonetic_key` does, which differs between versions of jellyfish.

    The probes have each pair of letters at the start and at the end of a word, each triple inside
    one, and the accented letters.
    """
    pairs = list(map("".join, product(ascii_lowercase, repeat=2)))
    probes = [probe for pair in pairs for probe in (pair + "a", "a" + pair)]
    probes += ["a".join(first + pair for pair in pairs) for first in ascii_lowercase]
    probes += [f"{letter}t{letter}" for letter in map(chr, range(0xDF, 0x180))]
    return zlib.crc32(_lines(phonetic_key(probe, method) for probe in probes).data)


def appeal(prior: Any) -> Any:
    """What a word's log10 frequency adds to its score: 1.4 prior - 0.7 max(prior + 4, 0).

    The slope is halved above one in 10,000, since the commonest words are seldom misspelt.
    """
    return 1.4 * prior - 0.7 * (prior + 4) * (prior > -4)


@dataclass(frozen=True)
class SpellingLexicon:
    """Words as they are written, a line each, in the order of their plain forms.

    `priors` are log10 relative frequencies, and `sounds` the words' keys, a line each.
    """

    written: U8
    sounds: U8
    priors: F32
    phonetic: str

    @classmethod
    def of(cls, priors: Mapping[str, float], phonetic: str) -> "SpellingLexicon":
        """Of several ways to write one word, the first is kept."""
        forms = {
            plain_form(word): word for word in reversed(list(priors)) if len(word) <= LONGEST_WORD
        }
        plain = sorted(forms)
        written = _lines(forms[word] for word in plain)
        sounds = _lines(phonetic_key(word, phonetic) for word in plain)
        return cls(
            written, sounds, np.array([priors[forms[word]] for word in plain], np.float32), phonetic
        )

    @cached_property
    def words(self) -> WordTable:
        """The plain forms."""
        return WordTable(WordList.from_lines(self._plain.encode()))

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
        number = self.words.id(word)
        return None if number == MISSING else self.priors.item(number)

    def arrays(self) -> dict[str, Array]:
        """For a container."""
        return {"written": self.written, "sounds": self.sounds, "priors": self.priors}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Array], phonetic: str, fingerprint: int | None
    ) -> "SpellingLexicon":
        """The reverse of `arrays`. Keys that `phonetic_key` no longer gives are made again.

        `fingerprint` is the `phonetic_fingerprint` at the time of saving, if that was recorded.
        """
        check_choice("phonetic key", phonetic, PHONETICS)
        lexicon = cls(arrays["written"], arrays["sounds"], arrays["priors"], phonetic)
        for lines in (lexicon.written, lexicon.sounds):
            if np.count_nonzero(lines == 10) != len(lexicon.priors) or not is_utf8(lines):
                raise ValueError("a list of words is garbled")
        if not np.isfinite(lexicon.priors).all():
            raise ValueError("a frequency is no number")
        if (
            lexicon._sampled_keys_hold()
            if fingerprint is None
            else fingerprint == phonetic_fingerprint(phonetic)
        ):
            return lexicon
        plain = lexicon._plain.split("\n")[:-1]
        return replace(lexicon, sounds=_lines(phonetic_key(word, phonetic) for word in plain))

    def _sampled_keys_hold(self) -> bool:
        """Whether `phonetic_key` still gives the stored keys of a sample of the words.

        A changed rule may touch few words, as that for a final `gh` touches one in 1,600. So the
        sample has a word for each two first bytes and each two last, and evenly spaced ones.
        """
        words, keys = (np.append(-1, np.flatnonzero(a == 10)) for a in (self.written, self.sounds))
        sample = set(range(0, len(self.priors), len(self.priors) // _SAMPLE + 1))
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


def _lines(words: Iterable[str]) -> U8:
    return np.frombuffer("".join(word + "\n" for word in words).encode(), np.uint8)


def _code_points(text: str) -> U32:
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)
