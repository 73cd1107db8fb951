"""Whether an unlisted word is a slip or is meant, given the whole of its document.

    odds(x) = log10 P(x as a slip for its best correction) - log10 P(x as a new word)
              - what x's other occurrences say

A text with few slips then lowers all odds by `trust`, and so keeps more of its odd words.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from tallygram.spelling._derivation import derived_log10
from tallygram.spelling._model import Candidate, SpellingModel
from tallygram.text.tokenizer._regex import compiled
from tallygram.text.unicode._canonical_form import plain_form

# Channel scores have bonuses of about this much.
_BONUSES = 1.6
# What each further occurrence takes from the odds, and the most that all do.
_REPEAT, _MOST_REPEATS = 1.5, 4.0
# What it takes to be in the document's code too; and what the correction's being there adds.
_IN_CODE, _CORRECTION_SEEN = 7.0, 0.7
# In more than a sentence, what each letter under four takes. Short strings are often symbols.
_SHORT, _SENTENCE = 0.7, 60
# Likewise for a word of under seven letters that is two edits or more from its correction.
_FAR = 1.0
# The odds are those for a text with this share of slips. That counts as so many slips of evidence.
_USUAL_SLIPS, _PRIOR_SLIPS = 0.03, 1.0
# The weight of the text's share, and the odds at which a word counts as half a slip in it.
_TRUST, _SURE = 3.0, 2.5
# A foreign text has more than so many strange words, and this share of its distinct words.
_LEAST_STRANGE, _STRANGE_SHARE = 2.7, 0.3


class DocumentEvidence:
    """One document.

    Args:
        text: all of it, with its code and markup.
        words: those of its prose, as they are written.
        own: those of them, in small letters, that show how well the writer spells.
        best: gives an unlisted plain form's best correction with no context, if it has any.
    """

    def __init__(
        self,
        model: SpellingModel,
        is_english: bool,
        text: str,
        words: Sequence[str],
        own: Iterable[str],
        best: Callable[[str], Candidate | None],
    ) -> None:
        self._model, self._is_english, self._text, self._best = model, is_english, text, best
        self._own, self._size = own, len(words)
        self._counts: Counter[str] = Counter()
        for word, count in Counter(words).items():
            self._counts[plain_form(word)] += count
        self._known: dict[tuple[str, str], tuple[float, bool]] = {}

    def odds(self, form: str, best: Candidate) -> float:
        """In log10, before `trust`."""
        far = _FAR * (best.edits > 1 and len(form) < 7 and self._size > _SENTENCE)
        return best.channel + best.prior - _BONUSES - far - self._as_meant(form, best.text)[0]

    def is_explained(self, form: str, best: Candidate | None) -> bool:
        """Whether there is a reason to think it a word, besides its looks."""
        return self._as_meant(form, best.text if best else "")[1]

    @cached_property
    def trust(self) -> float:
        """log10 of the text's share of slips over the usual one, weighted; never above 0.5."""
        ratio = (_PRIOR_SLIPS + self.slips) / (_PRIOR_SLIPS + _USUAL_SLIPS * self._size)
        return min(_TRUST * math.log10(ratio), 0.5)

    @cached_property
    def slips(self) -> float:
        """How many distinct slips to expect among the writer's own words."""
        return sum(self._chances)

    @cached_property
    def is_foreign(self) -> bool:
        """Whether much of the text is unlisted words that do not look like slips."""
        strange = len(self._chances) - self.slips
        return strange > max(_LEAST_STRANGE, _STRANGE_SHARE * len(self._counts))

    @cached_property
    def _chances(self) -> list[float]:
        """For each unlisted word of the writer's own, the probability that it is a slip."""

        def chance(form: str) -> float:
            if (best := self._best(form)) is None or self._model.novelty.is_rare(form):
                return 0.0
            return 1 / (1 + math.pow(10, min(_SURE - self.odds(form, best), 30)))

        forms = sorted(set(map(plain_form, self._own)))
        return [chance(form) for form in forms if not self._model.knows(form)]

    def count(self, form: str) -> int:
        """How often the prose has a plain form."""
        return self._counts[form]

    def _as_meant(self, form: str, rival: str) -> tuple[float, bool]:
        if (form, rival) not in self._known:
            novelty, plain = self._model.novelty, plain_form(rival)
            derived = derived_log10(form, self._model, plain) if self._is_english else -math.inf
            bare = form.removesuffix("'s")
            kin = {bare, bare + "s", bare + "'s", bare.removesuffix("s")}
            repeats = sum(self._counts[each] for each in kin if not self._model.knows(each)) - 1
            in_code = self._everywhere[bare] > self._counts[bare] + self._counts[bare + "'s"]
            log10 = max(novelty.log10(form), derived) + min(_REPEAT * repeats, _MOST_REPEATS)
            log10 += _SHORT * max(0, 4 - len(form)) * (self._size > _SENTENCE)
            log10 += _IN_CODE * in_code - _CORRECTION_SEEN * (self._counts[plain] > 0)
            reasons = in_code or repeats > 1 or derived > -math.inf or novelty.is_rare(form)
            self._known[form, rival] = log10, reasons
        return self._known[form, rival]

    @cached_property
    def _everywhere(self) -> Counter[str]:
        """The runs of letters in the prose and in all else."""
        return Counter(compiled(r"\p{L}+(?:'(?!s\b)\p{L}+)*").findall(plain_form(self._text)))
