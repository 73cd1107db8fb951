"""How likely an unlisted English word is as one that is regularly made of listed ones."""

import math
import unicodedata
from collections.abc import Iterator

from tallygram.spelling._model import SpellingModel
from tallygram.text.unicode._normalize import normalized

_PREFIXES = """
anti auto bi bio co counter cross de dis eco extra geo hyper inter intra macro mega meta micro mid
mini mis mono multi nano neo non out over poly post pre proto pseudo quasi re semi sub super trans
tri ultra un under uni
""".split()
_SUFFIXES = """
s es ed ing ings er ers est ly ness nesses less ful like ish able ably ability ity ities ism isms
ist ists ise ises ised ising iser isers isation ize izes ized izing izer izers ization ify al ic
ical ment ship hood wise 's 'd 'll 're 've
""".split()
# What an affix, or joining two words, takes from the log10 frequency.
_AFFIX, _COMPOUND = 2.6, 4.2
_LEAST = -8.0


def derived_log10(word: str, model: SpellingModel, rival: str, depth: int = 2) -> float:
    """The log10 frequency to expect of the word; minus infinity if it is made of nothing known.

    `rival` is its likeliest correction. If that is the same base and affix, rightly joined, as
    `stopped` is for `stoped`, the word is a slip.
    """
    best = -math.inf
    for base, ending in _bases(word):
        if (
            ending
            and rival.endswith(ending)
            and rival.startswith(base[:-1])
            and len(rival) > len(base)
        ):
            return -math.inf
        prior = model.prior(base)
        if prior is None and model.novelty.is_rare(base):
            prior = _LEAST
        if prior is None and depth > 1:
            prior = derived_log10(base, model, "", depth - 1) + _AFFIX
        if prior is not None and prior > -math.inf:
            best = max(best, prior - _AFFIX, _LEAST)
    for cut in range(3, len(word) - 2):
        first, second = word[:cut], word[cut:]
        if model.is_content_word(first) and model.is_content_word(second):
            best = max(
                best, min(model.prior(first) or 0, model.prior(second) or 0) - _COMPOUND, _LEAST
            )
    return best


def _bases(word: str) -> Iterator[tuple[str, str]]:
    """What the word may be made from, each with the suffix if one was taken off."""
    for prefix in _PREFIXES:
        if word.startswith(prefix) and len(word) > len(prefix) + 3:
            yield word[len(prefix) :], ""
    for suffix in _SUFFIXES:
        if word.endswith(suffix) and len(stem := word[: -len(suffix)]) > 2 - (suffix[0] == "'"):
            yield stem, suffix
            if suffix[0] in "aei":
                yield stem + "e", suffix
                if stem[-1] == stem[-2]:
                    yield stem[:-1], suffix
            if stem[-1] == "i":
                yield stem[:-1] + "y", suffix


def without_accents(word: str) -> str:
    """`naive` for `naïve`."""
    return "".join(c for c in normalized("NFD", word) if not unicodedata.combining(c))
