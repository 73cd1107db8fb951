"""Decides which words of a text are misspelled, and which of those are safe to correct."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import jellyfish
import numpy as np

from tallygram.spelling._derivation import remove_accents
from tallygram.spelling._evidence import DocumentEvidence
from tallygram.spelling._markup import find_protected_spans, mask_markup
from tallygram.spelling._model import Candidate, SpellingModel
from tallygram.spelling._norvig import find_nearest_words
from tallygram.text.tokenizer._regex import compile_pattern
from tallygram.text.tokenizer._tokenizer import Token, Tokenizer
from tallygram.text.unicode._canonical_form import plain_form

# This matches code in backticks. It also matches a run of non-space characters that holds a digit,
# a path, an address or an operator, starts like a flag or a tag, or has a period or a bracket
# between letters.
_CODE = (
    r"`[^`\n]*`|(?<!\S)(?:--?\p{L}|\S*?"
    r"(?:[\d@/\\_=#$<>{}|~^]|\p{L}(?:\.|::|\(|\[)\p{Ll}|\p{L}\(\)))\S*"
)
_WORD = r"\p{L}[\p{L}\p{M}]*"
_QUOTATION = (
    r'(?s)“[^“”]{1,3000}+”|"[^"]{1,3000}+"'
    r"|(?<!\w)[‘'] ?\p{Lu}.{0,1000}?[,.!?;—-] ?[’'](?!\w)"
)
# Only a text of at least this many tokens is searched for quotations, or can count as technical.
_LONG_TEXT_TOKENS = 200
# A word is scored with this many words of context on each side.
_CONTEXT_WORDS = 2
# This many of a word's candidates are rescored in context.
_MAX_CANDIDATES = 8

# A capitalised word may be a name. One of eight letters is changed only if its channel score
# reaches the first number. Each further letter lowers that threshold by the second.
_MIN_CAPITALISED_SCORE, _PER_LETTER = -1.5, 0.2
# This replaces _REAL_WORD_MARGIN for a lower-case word that is listed only as a name.
_NAME_MARGIN = 2.0
# Another word must score this much better in context to replace a listed word.
_REAL_WORD_MARGIN = 3.2
# In a text with many misspellings, a listed word below this log10 frequency is checked in context
# even without `real_words`, with this margin.
_UNCOMMON_PRIOR, _UNCOMMON_MARGIN = -3.0, 3.2
# A word that is capitalised, or that `is_explained`, is reported only if its log odds of being a
# misspelling are above this.
_MIN_REPORTED_ODDS = 0.0
# These penalties on those log odds are for a word beside an apostrophe or a hyphen, for a known
# rare word, and for a word inside quotation marks.
_CLIPPED_PENALTY, _RARE_PENALTY, _QUOTED_PENALTY = 4.5, 0.7, 2.0
# A text is technical if this share of its tokens are code or markup.
_CODE_SHARE = 0.02
# A text has many misspellings if its `error_rate_offset` is above this.
_MANY_ERRORS_OFFSET = -0.3


def word_pattern(language: str) -> str:
    """Return the regular expression for a word of this language.

    In English an apostrophe is inside a word, as in `can't`. Elsewhere it ends one, as in `l'`.
    """
    return rf"{_WORD}(?:['’]{_WORD})*" if language == "en" else rf"{_WORD}(?:['’](?=\p{{L}}))?"


@cache
def word_tokenizer(language: str) -> Tokenizer:
    """Return the speller's tokenizer, whose tokens are code, words and single other characters."""
    pattern = rf"{_CODE}|{word_pattern(language)}|\S"
    return Tokenizer(pattern=pattern, lowercase=True, language=language, _pattern_is_linear=True)


def is_word(text: str) -> bool:
    """Return whether a token consists only of letters and apostrophes."""
    return text.isalpha() or bool(compile_pattern(rf"{_WORD}(?:['’](?:{_WORD})?)*").fullmatch(text))


class Mistake(NamedTuple):
    """A doubtful word at `text[start:end]`. If it is `sure`, `fix` takes the first suggestion."""

    start: int
    end: int
    word: str
    suggestions: list[str]
    sure: bool


def match_case(word: str, original: str) -> str:
    """Return the correction `word` with the capitalisation and apostrophe style of `original`."""
    word = word.replace("'", "’") if "’" in original else word
    if original.isupper() and len(original) > 1:
        return word.upper()
    return word[:1].upper() + word[1:] if original[:1].isupper() else word


def _is_contraction_fix(form: str, best: Candidate) -> bool:
    """Return whether the correction only moves the apostrophe, or keeps an ending like `n't`."""
    word = plain_form(best.text)
    if "'" in word and word.replace("'", "") == form.replace("'", ""):
        return True
    ending = form[form.rindex("'") :]
    return (
        ending in ("'t", "'s", "'ll", "'re", "'ve", "'d")
        and word.endswith(ending)
        and len(form) > 4
    )


def _is_obvious_typo(typed: str, meant: str) -> bool:
    """Return whether a word is an obvious typing error, of a kind that jargon seldom resembles.

    Those kinds are two swapped letters, and a small error inside a long lower-case word.
    """
    is_lower_case = typed.islower()
    typed, meant = plain_form(typed), plain_form(meant)
    edits = jellyfish.damerau_levenshtein_distance(typed, meant)
    if sorted(typed) == sorted(meant) and edits == 1:
        return len(typed) > 2 and typed.isalpha()
    is_whole = typed.isalpha() and meant.isalpha() and typed not in meant and meant not in typed
    return (
        is_lower_case
        and is_whole
        and typed[0] == meant[0]
        and len(typed) > (5 if edits == 1 else 9)
    )


@dataclass(frozen=True)
class Proofreader:
    """Finds the mistakes in one `text`.

    `method` is "channel", "isolated" (the same without context) or "norvig".
    """

    model: SpellingModel
    tokenizer: Tokenizer
    method: str
    real_words: bool
    text: str
    markup: str

    def find_mistakes(self) -> Iterator[Mistake]:
        """Yield the text's mistakes in order. Context never crosses a sentence boundary."""
        for _, group in groupby(self._tokens, attrgetter("sentence")):
            for mistake in self._check_sentence(list(group), self.text):
                yield mistake._replace(sure=mistake.sure and self._is_safe_to_change(mistake))

    def _is_safe_to_change(self, mistake: Mistake) -> bool:
        """Return whether a mistake is safe to correct automatically.

        It is not if the markup depends on the word, the word may be jargon, or the text seems
        foreign.
        """
        if bisect_right(self._protected_bounds, mistake.start) % 2:
            return False
        if self.tokenizer.language != "en" or self.method == "norvig":
            return True
        if self._is_technical and not self.real_words:
            return _is_obvious_typo(mistake.word, mistake.suggestions[0])
        return not self._evidence.is_foreign

    @cached_property
    def _protected_bounds(self) -> list[int]:
        """The start and end offsets, in one sorted list, of the spans that must not change."""
        return [end for span in find_protected_spans(self.text, self.markup) for end in span]

    @cached_property
    def _tokens(self) -> list[Token]:
        return self.tokenizer.tokenize(mask_markup(self.text, self.markup))

    @cached_property
    def _evidence(self) -> DocumentEvidence:
        """The evidence that the document's own words give about which spellings are meant."""
        words = [token.text for token in self._tokens if is_word(token.text)]
        own = {t.text for t in self._tokens if t.text.islower() and not self._is_quoted(t)}
        return DocumentEvidence(
            self.model,
            self.tokenizer.language == "en",
            self.text,
            words,
            filter(is_word, own),
            self._find_best_correction,
        )

    def _find_best_correction(self, form: str) -> Candidate | None:
        """Return a plain form's best correction without context, or None if none is called for."""
        ranked = self._candidates(form, _MAX_CANDIDATES)
        return ranked[0] if ranked and not self._is_accent_variant(form) else None

    @cached_property
    def _candidates(self) -> Callable[[str, int], list[Candidate]]:
        """A cached `SpellingModel.candidates`, since names and misspellings recur in a text."""
        return lru_cache(1 << 15)(self.model.candidates)

    def _check_sentence(self, tokens: Sequence[Token], text: str) -> Iterator[Mistake]:
        """Yield the mistakes of one sentence, from left to right."""
        forms = [self._plain_form(token.text) for token in tokens]
        # The left context holds the corrected words, so a token may add several words to it, or
        # none.
        history, joined, starts_sentence = ["<s>"], False, True
        for at, token in enumerate(tokens):
            if joined:
                joined = False
                continue
            if self._is_clearly_correct(forms, at, token.text):
                history.append(forms[at])
                starts_sentence = False
                continue
            mistake, right = None, [*forms[at + 1 : at + 2 + _CONTEXT_WORDS], "</s>"]
            if is_word(token.text) and not self._is_exempt(token, right[0]):
                left = history[-_CONTEXT_WORDS:]
                if following := self._find_second_half(tokens, at, text):
                    mistake = self._check_stray_space(token, following, left, right, text)
                    joined = mistake is not None
                neighbours = [
                    t.text
                    for t in tokens[max(0, at - 1) : at + 2]
                    if t is not token and t.text[:1].isupper()
                ]
                mistake = mistake or self._check_word(
                    token, left, right[:_CONTEXT_WORDS], starts_sentence, neighbours
                )
            starts_sentence = starts_sentence and not any(map(str.isalnum, token.text))
            if mistake:
                yield mistake
            history += (
                plain_form(mistake.suggestions[0]).split(" ")
                if mistake and mistake.sure
                else [forms[at]]
            )

    @cached_property
    def _plain_form(self) -> Callable[[str], str]:
        """A cached `plain_form`."""
        return lru_cache(1 << 16)(plain_form)

    def _is_clearly_correct(self, forms: Sequence[str], at: int, text: str) -> bool:
        """Return whether token `at` is a listed word that needs no further check, as most are."""
        if self.real_words or not text.isalpha() or (prior := self.model.prior(forms[at])) is None:
            return False
        if prior < _UNCOMMON_PRIOR and (self._has_many_errors or self.model.is_name(forms[at])):
            return False
        # It may be the first half of a word, if the second is not listed.
        following = forms[at + 1] if at + 1 < len(forms) else ""
        return not following.isalpha() or self.model.prior(following) is not None

    def _is_exempt(self, token: Token, following: str) -> bool:
        """Return whether a token has inner capitals or is in a split contraction like `ca n't`."""
        if any(map(str.isupper, token.text[1:])):
            return True
        return self.tokenizer.language == "en" and "n't" in (plain_form(token.text), following)

    def _position_penalty(self, token: Token) -> float:
        """Return the penalty, in log odds, for correcting a word at this position, as in quotes.

        An adjacent apostrophe may stand for omitted letters, as in `goin'`. A known rare word is
        probably intended if it is beside a hyphen, or if the text has few misspellings.
        """
        before = self.text[max(0, token.start - 1) : token.start]
        sides, form = before + self.text[token.end : token.end + 1], plain_form(token.text)
        if "'" in plain_form(sides) and sides not in ("''", "‘’"):
            return _CLIPPED_PENALTY
        penalty = _QUOTED_PENALTY * self._is_quoted(token)
        if not self.model.novelty.is_rare(form):
            return penalty
        return (
            _CLIPPED_PENALTY
            if "-" in sides
            else min(penalty + _RARE_PENALTY - self._evidence.error_rate_offset, _CLIPPED_PENALTY)
        )

    @cached_property
    def _is_technical(self) -> bool:
        """Whether the text is long and has much code, markup or addresses, and so has jargon."""
        marks = sum(
            (len(t.text) > 3 and not is_word(t.text)) or t.text == "\ufffc" for t in self._tokens
        )
        return len(self._tokens) >= _LONG_TEXT_TOKENS and marks > _CODE_SHARE * len(self._tokens)

    def _is_quoted(self, token: Token) -> bool:
        """Return whether a token is inside a quotation in a long text, where it may be dialect."""
        return bisect_right(self._quotation_bounds, token.start) % 2 == 1

    @cached_property
    def _quotation_bounds(self) -> list[int]:
        """The start and end offsets of the quotations, in one sorted list."""
        if len(self._tokens) < _LONG_TEXT_TOKENS:
            return []
        return [
            end for found in compile_pattern(_QUOTATION).finditer(self.text) for end in found.span()
        ]

    def _find_second_half(self, tokens: Sequence[Token], at: int, text: str) -> Token | None:
        """Return the next token if joining it to token `at` makes a listed word, or else None."""
        if self.method == "norvig" or at + 1 == len(tokens):
            return None
        first, second = tokens[at : at + 2]
        close = (
            text[first.end : second.start] == " "
            and second.text.islower()
            and second.text.isalpha()
        )
        return second if close and self.model.prior(plain_form(first.text + second.text)) else None

    def _check_stray_space(
        self, first: Token, second: Token, left: list[str], right: list[str], text: str
    ) -> Mistake | None:
        """Return a mistake for the space between two tokens, if they are likelier as one word."""
        halves = plain_form(first.text), plain_form(second.text)
        if all(map(self.model.knows, halves)):
            if not self.real_words or self.model.has_bigram(*halves):
                return None
            after = right[1:]
            apart, whole = self.model.score_sequences(
                [[*left, *halves, *after], [*left, "".join(halves), *after]], len(left)
            )
            if whole - apart < 1.5 * _REAL_WORD_MARGIN:
                return None
        elif min(map(len, halves)) == 1 and not self.model.has_bigram(left[-1], "".join(halves)):
            return None
        return Mistake(
            first.start,
            second.end,
            text[first.start : second.end],
            [first.text + second.text],
            True,
        )

    def _check_word(
        self,
        token: Token,
        left: list[str],
        right: list[str],
        starts_sentence: bool,
        neighbours: list[str],
    ) -> Mistake | None:
        """Check one word between the words `left` and `right`, and return its mistake or None.

        `neighbours` holds the adjacent tokens that are capitalised.
        """
        form, capital = plain_form(token.text), token.text[0].isupper()
        if self.model.knows(form) or len(form) == 1:
            if not capital and self.model.is_name(form):
                return self._check_real_word(
                    token, left, right, _NAME_MARGIN - self._evidence.error_rate_offset
                )
            if self.real_words and (starts_sentence or not capital):
                return self._check_real_word(token, left, right, _REAL_WORD_MARGIN)
            is_uncommon = not capital and (self.model.prior(form) or 0) < _UNCOMMON_PRIOR
            if is_uncommon and self._has_many_errors and self._evidence.count(form) == 1:
                return self._check_real_word(token, left, right, _UNCOMMON_MARGIN)
            return None
        is_english = self.tokenizer.language == "en"
        if not self.model.has_a_letter_of(form) or self._is_accent_variant(form):
            return None
        if self.method == "norvig":
            texts = find_nearest_words(form, self.model.lexicons)
            ranked = [Candidate(0, text, 1, 0 if not capital else -np.inf, 0) for text in texts]
        else:
            ranked = self._candidates(form, _MAX_CANDIDATES)
            if self.method == "channel":
                ranked = self.model.rescore_in_context(ranked, left, right)
        if capital and not (
            ranked
            and self._is_capitalised_misspelling(
                form, ranked[0], left, right, starts_sentence, neighbours
            )
        ):
            return None
        best = ranked[0] if ranked else None
        sure = best is not None and (capital or best.edits < len(form))
        if self.method != "norvig":
            odds = (
                self._evidence.odds(form, best) - self._position_penalty(token) if best else -np.inf
            )
            if odds <= _MIN_REPORTED_ODDS and (capital or self._evidence.is_explained(form, best)):
                return None
            sure = sure and odds + self._evidence.error_rate_offset > 0
        # An apostrophe within a word may stand for letters, as in `fact'ry` and `should'st`.
        if is_english and best and "'" in form and not _is_contraction_fix(form, best):
            sure = False
        # In English no one types an accent by mistake.
        is_unit = len(form) < 4 and left[-1][-1].isdigit()
        if is_unit or (is_english and best and best.text.isascii() and not form.isascii()):
            sure = False
        return Mistake(
            token.start,
            token.end,
            token.text,
            [match_case(c.text, token.text) for c in ranked],
            sure,
        )

    def _is_accent_variant(self, form: str) -> bool:
        """Return whether an English word differs from a listed one only in accents, as `naïve`."""
        if self.tokenizer.language != "en":
            return False
        near = (remove_accents(plain_form(c.text)) for c in self._candidates(form, _MAX_CANDIDATES))
        return self.model.knows(bare := remove_accents(form)) or bare in near

    @cached_property
    def _has_many_errors(self) -> bool:
        """Whether the text has many misspellings."""
        return (
            self._evidence.error_rate_offset > _MANY_ERRORS_OFFSET
            and self._evidence.expected_misspellings > 0.8
        )

    def _is_capitalised_misspelling(
        self,
        form: str,
        best: Candidate,
        left: list[str],
        right: list[str],
        starts_sentence: bool,
        neighbours: list[str],
    ) -> bool:
        """Return whether an unknown capitalised word is a misspelling of `best`, not a new name.

        It is if `best` makes a known name with a neighbour, or is a common word and very close.
        """
        word = plain_form(best.text)
        if " " in word:
            return False
        if neighbours:
            names = set(map(plain_form, neighbours))
            pairs = [(left[-1], word)] * (left[-1] in names) + [(word, right[0])] * (
                right[0] in names
            )
            if (
                best.edits == 1
                and best.text[0].isupper()
                and any(self.model.has_bigram(*pair) for pair in pairs)
            ):
                return True
            if not starts_sentence or right[0] in names:
                return False
        if self.method == "norvig":
            return starts_sentence
        common = best.text.islower() and best.prior > -5.5
        plain = best.channel >= _MIN_CAPITALISED_SCORE - _PER_LETTER * (len(form) - 8)
        return (
            plain
            and best.edits <= 1 + (len(form) > 7)
            and (common if starts_sentence else len(form) > 6 and best.prior > -5.5)
        )

    def _check_real_word(
        self, token: Token, left: list[str], right: list[str], margin: float
    ) -> Mistake | None:
        """Return a mistake if a known word seems to be an error for a similar one, or else None.

        The other word must score better between `left` and `right`, where the word as typed gets
        `margin` as its channel score. It must also form a known bigram with a neighbour.
        """
        form = plain_form(token.text)
        if len(form) == 1 or self.method != "channel" or (prior := self.model.prior(form)) is None:
            return None
        has_bigram = self.model.has_bigram
        others = self.model.find_confusable(form, _MAX_CANDIDATES)
        if not others:
            return None
        as_typed = Candidate(0, form, 0, margin, prior)
        best, *_ = self.model.rescore_in_context([as_typed, *others], left, right)
        if not best.edits or not (
            has_bigram(left[-1], best.text) or has_bigram(best.text, right[0])
        ):
            return None
        return Mistake(
            token.start, token.end, token.text, [match_case(best.text, token.text)], True
        )
