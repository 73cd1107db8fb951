"""Weighs whether an unlisted word is a misspelling or is intended, given its whole document.

    odds(x) = log10 P(x as a misspelling of its best correction) - log10 P(x as a new word)
              - the evidence of x's other occurrences

`error_rate_offset` is then added to the odds. It is negative in a text with few misspellings, so
that more of such a text's unusual words are left alone.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from tallygram.spelling._derivation import estimate_derived_frequency
from tallygram.spelling._model import Candidate, SpellingModel
from tallygram.text.tokenizer._regex import compile_pattern
from tallygram.text.unicode._canonical_form import plain_form

# A channel score includes bonuses of about this much, which are no part of a probability.
_TYPICAL_BONUS = 1.6
# Each further occurrence of a word lowers its odds by the first number, up to the second in total.
_REPEAT_PENALTY, _MAX_REPEAT_PENALTY = 1.5, 4.0
# The odds fall by the first number if the word also occurs in the document's code or markup. They
# rise by the second if its correction occurs in the prose.
_IN_CODE_PENALTY, _CORRECTION_SEEN_BONUS = 7.0, 0.7
# Short strings are often symbols. In a text of more words than the second number, the odds fall by
# the first for each letter by which a word is shorter than four.
_SHORT_WORD_PENALTY, _SENTENCE_WORDS = 0.7, 60
# In such a text, they fall by this for a word of under seven letters that is two edits or more from
# its correction.
_DISTANCE_PENALTY = 1.0
# The odds assume a text with this share of misspellings. That assumption is a prior, which weighs
# as much as the second number of observed misspellings.
_USUAL_ERROR_RATE, _PRIOR_ERRORS = 0.03, 1.0
# The first number weights the text's own error rate. At the second, as log odds, a word counts as
# half a misspelling towards that rate.
_ERROR_RATE_WEIGHT, _MIDPOINT_ODDS = 3.0, 2.5
# A text is foreign if its unlisted words that are not misspellings exceed both this number and this
# share of its word types.
_MIN_FOREIGN_WORDS, _MIN_FOREIGN_SHARE = 2.7, 0.3


class DocumentEvidence:
    """The statistics of one document that tell its misspellings from its unusual words.

    Args:
        text: the whole document, with its code and markup.
        words: the words of its prose, as they are written.
        own_words: the lower-case words outside quotations, which show how well the writer spells.
        best: returns the best correction of an unlisted plain form without context, or None.
    """

    def __init__(
        self,
        model: SpellingModel,
        is_english: bool,
        text: str,
        words: Sequence[str],
        own_words: Iterable[str],
        best: Callable[[str], Candidate | None],
    ) -> None:
        self._model, self._is_english, self._text, self._best = model, is_english, text, best
        self._own_words, self._size = own_words, len(words)
        self._counts: Counter[str] = Counter()
        for word, count in Counter(words).items():
            self._counts[plain_form(word)] += count
        self._scores: dict[tuple[str, str], tuple[float, bool]] = {}

    def odds(self, form: str, best: Candidate) -> float:
        """Return the log10 odds that `form` is a misspelling of `best`, at the usual error rate."""
        far = _DISTANCE_PENALTY * (
            best.edits > 1 and len(form) < 7 and self._size > _SENTENCE_WORDS
        )
        return (
            best.channel
            + best.prior
            - _TYPICAL_BONUS
            - far
            - self._score_as_intended(form, best.text)[0]
        )

    def is_explained(self, form: str, best: Candidate | None) -> bool:
        """Return whether the word is in code, repeated, regularly derived or a known rare word."""
        return self._score_as_intended(form, best.text if best else "")[1]

    @cached_property
    def error_rate_offset(self) -> float:
        """The weighted log10 ratio of the text's error rate to the usual one, at most 0.5."""
        ratio = (_PRIOR_ERRORS + self.expected_misspellings) / (
            _PRIOR_ERRORS + _USUAL_ERROR_RATE * self._size
        )
        return min(_ERROR_RATE_WEIGHT * math.log10(ratio), 0.5)

    @cached_property
    def expected_misspellings(self) -> float:
        """The expected number of distinct misspellings among the writer's own words."""
        return sum(self._misspelling_probabilities)

    @cached_property
    def is_foreign(self) -> bool:
        """Whether much of the text is unlisted words that do not look like misspellings."""
        strange = len(self._misspelling_probabilities) - self.expected_misspellings
        return strange > max(_MIN_FOREIGN_WORDS, _MIN_FOREIGN_SHARE * len(self._counts))

    @cached_property
    def _misspelling_probabilities(self) -> list[float]:
        """The probability that each of the writer's own unlisted words is a misspelling."""

        def probability(form: str) -> float:
            if (best := self._best(form)) is None or self._model.novelty.is_rare(form):
                return 0.0
            return 1 / (1 + math.pow(10, min(_MIDPOINT_ODDS - self.odds(form, best), 30)))

        forms = sorted(set(map(plain_form, self._own_words)))
        return [probability(form) for form in forms if not self._model.knows(form)]

    def count(self, form: str) -> int:
        """Return how often a plain form occurs in the prose."""
        return self._counts[form]

    def _score_as_intended(self, form: str, correction: str) -> tuple[float, bool]:
        """Return the log10 score of `form` as an intended word, and the answer of `is_explained`.

        `correction` is the word's best correction.
        """
        if (form, correction) not in self._scores:
            novelty, plain = self._model.novelty, plain_form(correction)
            derived = (
                estimate_derived_frequency(form, self._model, plain)
                if self._is_english
                else -math.inf
            )
            bare = form.removesuffix("'s")
            inflections = {bare, bare + "s", bare + "'s", bare.removesuffix("s")}
            repeats = (
                sum(self._counts[each] for each in inflections if not self._model.knows(each)) - 1
            )
            in_code = self._whole_text_counts[bare] > self._counts[bare] + self._counts[bare + "'s"]
            log10 = max(novelty.log10(form), derived) + min(
                _REPEAT_PENALTY * repeats, _MAX_REPEAT_PENALTY
            )
            log10 += _SHORT_WORD_PENALTY * max(0, 4 - len(form)) * (self._size > _SENTENCE_WORDS)
            log10 += _IN_CODE_PENALTY * in_code - _CORRECTION_SEEN_BONUS * (self._counts[plain] > 0)
            is_explained = in_code or repeats > 1 or derived > -math.inf or novelty.is_rare(form)
            self._scores[form, correction] = log10, is_explained
        return self._scores[form, correction]

    @cached_property
    def _whole_text_counts(self) -> Counter[str]:
        """The count of each run of letters in the whole text, including its code and markup."""
        return Counter(
            compile_pattern(r"\p{L}+(?:'(?!s\b)\p{L}+)*").findall(plain_form(self._text))
        )
