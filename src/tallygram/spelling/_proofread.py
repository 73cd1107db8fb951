"""Goes through a text, and decides which words are wrong and which of those to change."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import jellyfish
import numpy as np

from tallygram.spelling._derivation import without_accents
from tallygram.spelling._evidence import DocumentEvidence
from tallygram.spelling._markup import prose_of, set_in_place
from tallygram.spelling._model import Candidate, SpellingModel
from tallygram.spelling._norvig import nearest
from tallygram.text.tokenizer._regex import compiled
from tallygram.text.tokenizer._tokenizer import Token, Tokenizer
from tallygram.text.unicode._canonical_form import plain_form

# Code in backticks; or a stretch with no spaces that holds a digit, a path, an address or an
# operator, starts like a flag or a tag, or has a period or a bracket between letters.
_CODE = (
    r"`[^`\n]*`|(?<!\S)(?:--?\p{L}|\S*?"
    r"(?:[\d@/\\_=#$<>{}|~^]|\p{L}(?:\.|::|\(|\[)\p{Ll}|\p{L}\(\)))\S*"
)
_WORD = r"\p{L}[\p{L}\p{M}]*"
_QUOTATION = (
    r'(?s)“[^“”]{1,3000}+”|"[^"]{1,3000}+"'
    r"|(?<!\w)[‘'] ?\p{Lu}.{0,1000}?[,.!?;—-] ?[’'](?!\w)"
)
_LEAST_WITH_SPEECH = 200
_CONTEXT = 2
_IN_CONTEXT = 8

# The least channel score at which a capitalised word of eight letters, which may be a name, is
# changed; and what each letter more takes from it.
_LEAST_CAPITALISED, _PER_LETTER = -1.5, 0.2
# As _REAL_WORD_MARGIN, for a word in small letters that is listed only as a name.
_NAME_MARGIN = 2.0
# How much better in context another word must be, to take the place of a right one.
_REAL_WORD_MARGIN = 3.2
# In a text with slips, a word under this log10 frequency is doubted unasked, by this margin.
_UNCOMMON, _UNCOMMON_MARGIN = -3.0, 3.2
# A word that has an explanation is listed only if its odds as a slip are above this.
_LEAST_LISTED = 0.0
# What an apostrophe or a hyphen beside a word takes from those odds; its being rare; and quotes.
_CLIPPED, _RARE, _QUOTED = 4.5, 0.7, 2.0
# A text is technical if this share of its tokens are code or markup.
_CODE_SHARE = 0.02
# A text has many slips if the trust in it is above this.
_SLOPPY = -0.3


def word_pattern(language: str) -> str:
    """In English an apostrophe joins words, as in `can't`; elsewhere it ends one, as in `l'`."""
    return rf"{_WORD}(?:['’]{_WORD})*" if language == "en" else rf"{_WORD}(?:['’](?=\p{{L}}))?"


@cache
def word_tokenizer(language: str) -> Tokenizer:
    """Its tokens are code, words and single signs."""
    pattern = rf"{_CODE}|{word_pattern(language)}|\S"
    return Tokenizer(pattern=pattern, lowercase=True, language=language, _pattern_is_linear=True)


def is_word(text: str) -> bool:
    """Whether a token is nothing but letters and apostrophes."""
    return text.isalpha() or bool(compiled(rf"{_WORD}(?:['’](?:{_WORD})?)*").fullmatch(text))


class Mistake(NamedTuple):
    """A doubtful word at `text[start:end]`. If it is `sure`, `fix` takes the first suggestion."""

    start: int
    end: int
    word: str
    suggestions: list[str]
    sure: bool


def cased_like(word: str, original: str) -> str:
    """A correction, with the capitals and the apostrophe of what it replaces."""
    word = word.replace("'", "’") if "’" in original else word
    if original.isupper() and len(original) > 1:
        return word.upper()
    return word[:1].upper() + word[1:] if original[:1].isupper() else word


def _mends_a_contraction(form: str, best: Candidate) -> bool:
    """Whether the correction only moves the apostrophe, or keeps an ending such as `n't`."""
    word = plain_form(best.text)
    if "'" in word and word.replace("'", "") == form.replace("'", ""):
        return True
    ending = form[form.rindex("'") :]
    return (
        ending in ("'t", "'s", "'ll", "'re", "'ve", "'d")
        and word.endswith(ending)
        and len(form) > 4
    )


def _is_plain_slip(typed: str, meant: str) -> bool:
    """Whether jargon seldom looks so: two letters swapped, or a small slip within a long word."""
    is_small = typed.islower()
    typed, meant = plain_form(typed), plain_form(meant)
    edits = jellyfish.damerau_levenshtein_distance(typed, meant)
    if sorted(typed) == sorted(meant) and edits == 1:
        return len(typed) > 2 and typed.isalpha()
    is_whole = typed.isalpha() and meant.isalpha() and typed not in meant and meant not in typed
    return is_small and is_whole and typed[0] == meant[0] and len(typed) > (5 if edits == 1 else 9)


@dataclass(frozen=True)
class Proofreader:
    """Reads one `text`. `method` is channel, isolated (the same, with no context) or norvig."""

    model: SpellingModel
    tokenizer: Tokenizer
    method: str
    real_words: bool
    text: str
    markup: str

    def mistakes(self) -> Iterator[Mistake]:
        """In order. Context never reaches past a sentence's end."""
        for _, group in groupby(self._tokens, attrgetter("sentence")):
            for mistake in self._in_sentence(list(group), self.text):
                yield mistake._replace(sure=mistake.sure and self._may_change(mistake))

    def _may_change(self, mistake: Mistake) -> bool:
        """Not if the markup depends on the word, it may be jargon, or the text seems foreign."""
        if bisect_right(self._set_in_place, mistake.start) % 2:
            return False
        if self.tokenizer.language != "en" or self.method == "norvig":
            return True
        if self._is_technical and not self.real_words:
            return _is_plain_slip(mistake.word, mistake.suggestions[0])
        return not self._evidence.is_foreign

    @cached_property
    def _set_in_place(self) -> list[int]:
        """Where each such span starts and ends."""
        return [end for span in set_in_place(self.text, self.markup) for end in span]

    @cached_property
    def _tokens(self) -> list[Token]:
        return self.tokenizer.tokenize(prose_of(self.text, self.markup))

    @cached_property
    def _evidence(self) -> DocumentEvidence:
        words = [token.text for token in self._tokens if is_word(token.text)]
        own = {t.text for t in self._tokens if t.text.islower() and not self._is_quoted(t)}
        return DocumentEvidence(
            self.model,
            self.tokenizer.language == "en",
            self.text,
            words,
            filter(is_word, own),
            self._best,
        )

    def _best(self, form: str) -> Candidate | None:
        ranked = self._candidates(form, _IN_CONTEXT)
        return ranked[0] if ranked and not self._is_but_for_accents(form) else None

    @cached_property
    def _candidates(self) -> Callable[[str, int], list[Candidate]]:
        """A text's names, and its writer's slips, come again and again."""
        return lru_cache(1 << 15)(self.model.candidates)

    def _in_sentence(self, tokens: Sequence[Token], text: str) -> Iterator[Mistake]:
        forms = [self._form(token.text) for token in tokens]
        # What is known to the left is as corrected, and each token may have become several or none.
        history, joined, opening = ["<s>"], False, True
        for at, token in enumerate(tokens):
            if joined:
                joined = False
                continue
            if self._is_plainly_right(forms, at, token.text):
                history.append(forms[at])
                opening = False
                continue
            mistake, right = None, [*forms[at + 1 : at + 2 + _CONTEXT], "</s>"]
            if is_word(token.text) and not self._is_exempt(token, right[0]):
                left = history[-_CONTEXT:]
                if following := self._could_join(tokens, at, text):
                    mistake = self._join(token, following, left, right, text)
                    joined = mistake is not None
                beside = [
                    t.text
                    for t in tokens[max(0, at - 1) : at + 2]
                    if t is not token and t.text[:1].isupper()
                ]
                mistake = mistake or self._judge(token, left, right[:_CONTEXT], opening, beside)
            opening = opening and not any(map(str.isalnum, token.text))
            if mistake:
                yield mistake
            history += (
                plain_form(mistake.suggestions[0]).split(" ")
                if mistake and mistake.sure
                else [forms[at]]
            )

    @cached_property
    def _form(self) -> Callable[[str], str]:
        return lru_cache(1 << 16)(plain_form)

    def _is_plainly_right(self, forms: Sequence[str], at: int, text: str) -> bool:
        """A quick test that passes most words: a listed one that nothing below would doubt."""
        if self.real_words or not text.isalpha() or (prior := self.model.prior(forms[at])) is None:
            return False
        if prior < _UNCOMMON and (self._is_sloppy or self.model.is_name(forms[at])):
            return False
        # It may be the first half of a word, if the second is not listed.
        following = forms[at + 1] if at + 1 < len(forms) else ""
        return not following.isalpha() or self.model.prior(following) is not None

    def _is_exempt(self, token: Token, following: str) -> bool:
        """Whether it has inner capitals, or is part of a split contraction such as `ca n't`."""
        if any(map(str.isupper, token.text[1:])):
            return True
        return self.tokenizer.language == "en" and "n't" in (plain_form(token.text), following)

    def _doubt(self, token: Token) -> float:
        """What its place takes from a word's odds of being a slip.

        An apostrophe may stand for the rest of it, as in `goin'`. A rare word after or before a
        hyphen, or far from any slip, is likely to be meant.
        """
        before = self.text[max(0, token.start - 1) : token.start]
        sides, form = before + self.text[token.end : token.end + 1], plain_form(token.text)
        if "'" in plain_form(sides) and sides not in ("''", "‘’"):
            return _CLIPPED
        doubt = _QUOTED * self._is_quoted(token)
        if not self.model.novelty.is_rare(form):
            return doubt
        return _CLIPPED if "-" in sides else min(doubt + _RARE - self._evidence.trust, _CLIPPED)

    @cached_property
    def _is_technical(self) -> bool:
        """Whether it is a longer text with much code, markup or addresses, and so with jargon."""
        marks = sum(
            (len(t.text) > 3 and not is_word(t.text)) or t.text == "\ufffc" for t in self._tokens
        )
        return len(self._tokens) >= _LEAST_WITH_SPEECH and marks > _CODE_SHARE * len(self._tokens)

    def _is_quoted(self, token: Token) -> bool:
        """Whether it is in a quotation within a longer text, where speech may be in dialect."""
        return bisect_right(self._quotations, token.start) % 2 == 1

    @cached_property
    def _quotations(self) -> list[int]:
        """Where each starts and ends."""
        if len(self._tokens) < _LEAST_WITH_SPEECH:
            return []
        return [end for found in compiled(_QUOTATION).finditer(self.text) for end in found.span()]

    def _could_join(self, tokens: Sequence[Token], at: int, text: str) -> Token | None:
        """The next token, if it and this one are halves of a word."""
        if self.method == "norvig" or at + 1 == len(tokens):
            return None
        first, second = tokens[at : at + 2]
        close = (
            text[first.end : second.start] == " "
            and second.text.islower()
            and second.text.isalpha()
        )
        return second if close and self.model.prior(plain_form(first.text + second.text)) else None

    def _join(
        self, first: Token, second: Token, left: list[str], right: list[str], text: str
    ) -> Mistake | None:
        """The mistake of a stray space between two tokens, if they are likelier as one word."""
        halves = plain_form(first.text), plain_form(second.text)
        if all(map(self.model.knows, halves)):
            if not self.real_words or self.model.has_pair(*halves):
                return None
            after = right[1:]
            apart, whole = self.model.fit(
                [[*left, *halves, *after], [*left, "".join(halves), *after]], len(left)
            )
            if whole - apart < 1.5 * _REAL_WORD_MARGIN:
                return None
        elif min(map(len, halves)) == 1 and not self.model.has_pair(left[-1], "".join(halves)):
            return None
        return Mistake(
            first.start,
            second.end,
            text[first.start : second.end],
            [first.text + second.text],
            True,
        )

    def _judge(
        self, token: Token, left: list[str], right: list[str], opening: bool, beside: list[str]
    ) -> Mistake | None:
        """The mistake that a word is, if any, between the words to its `left` and `right`.

        `beside` are its capitalised neighbours, and `opening` is whether it starts its sentence.
        """
        form, capital = plain_form(token.text), token.text[0].isupper()
        if self.model.knows(form) or len(form) == 1:
            if not capital and self.model.is_name(form):
                return self._real_word(token, left, right, _NAME_MARGIN - self._evidence.trust)
            if self.real_words and (opening or not capital):
                return self._real_word(token, left, right, _REAL_WORD_MARGIN)
            is_uncommon = not capital and (self.model.prior(form) or 0) < _UNCOMMON
            if is_uncommon and self._is_sloppy and self._evidence.count(form) == 1:
                return self._real_word(token, left, right, _UNCOMMON_MARGIN)
            return None
        is_english = self.tokenizer.language == "en"
        if not self.model.has_a_letter_of(form) or self._is_but_for_accents(form):
            return None
        if self.method == "norvig":
            texts = nearest(form, self.model.lexicons)
            ranked = [Candidate(0, text, 1, 0 if not capital else -np.inf, 0) for text in texts]
        else:
            ranked = self._candidates(form, _IN_CONTEXT)
            if self.method == "channel":
                ranked = self.model.in_context(ranked, left, right)
        if capital and not (
            ranked and self._is_no_name(form, ranked[0], left, right, opening, beside)
        ):
            return None
        best = ranked[0] if ranked else None
        sure = best is not None and (capital or best.edits < len(form))
        if self.method != "norvig":
            odds = self._evidence.odds(form, best) - self._doubt(token) if best else -np.inf
            if odds <= _LEAST_LISTED and (capital or self._evidence.is_explained(form, best)):
                return None
            sure = sure and odds + self._evidence.trust > 0
        # An apostrophe within a word may stand for letters, as in `fact'ry` and `should'st`.
        if is_english and best and "'" in form and not _mends_a_contraction(form, best):
            sure = False
        # In English no one types an accent by mistake.
        is_unit = len(form) < 4 and left[-1][-1].isdigit()
        if is_unit or (is_english and best and best.text.isascii() and not form.isascii()):
            sure = False
        return Mistake(
            token.start,
            token.end,
            token.text,
            [cased_like(c.text, token.text) for c in ranked],
            sure,
        )

    def _is_but_for_accents(self, form: str) -> bool:
        """In English, `naïve` is as right as `naive`, and `cafe` as `café`."""
        if self.tokenizer.language != "en":
            return False
        near = (without_accents(plain_form(c.text)) for c in self._candidates(form, _IN_CONTEXT))
        return self.model.knows(bare := without_accents(form)) or bare in near

    @cached_property
    def _is_sloppy(self) -> bool:
        """Whether the text has many slips."""
        return self._evidence.trust > _SLOPPY and self._evidence.slips > 0.8

    def _is_no_name(
        self,
        form: str,
        best: Candidate,
        left: list[str],
        right: list[str],
        opening: bool,
        beside: list[str],
    ) -> bool:
        """Whether an unknown capitalised word is a misspelling of `best`, and not a new name.

        It is if `best` makes a known name with a neighbour, or is a common word and very close.
        """
        word = plain_form(best.text)
        if " " in word:
            return False
        if beside:
            names = set(map(plain_form, beside))
            pairs = [(left[-1], word)] * (left[-1] in names) + [(word, right[0])] * (
                right[0] in names
            )
            if (
                best.edits == 1
                and best.text[0].isupper()
                and any(self.model.has_pair(*pair) for pair in pairs)
            ):
                return True
            if not opening or right[0] in names:
                return False
        if self.method == "norvig":
            return opening
        common = best.text.islower() and best.prior > -5.5
        plain = best.channel >= _LEAST_CAPITALISED - _PER_LETTER * (len(form) - 8)
        return (
            plain
            and best.edits <= 1 + (len(form) > 7)
            and (common if opening else len(form) > 6 and best.prior > -5.5)
        )

    def _real_word(
        self, token: Token, left: list[str], right: list[str], margin: float
    ) -> Mistake | None:
        """The mistake that a listed word is, if another fits the context better by `margin`."""
        form = plain_form(token.text)
        if len(form) == 1 or self.method != "channel" or (prior := self.model.prior(form)) is None:
            return None
        has_pair = self.model.has_pair
        others = self.model.confusable(form, _IN_CONTEXT)
        if not others:
            return None
        as_typed = Candidate(0, form, 0, margin, prior)
        best, *_ = self.model.in_context([as_typed, *others], left, right)
        if not best.edits or not (has_pair(left[-1], best.text) or has_pair(best.text, right[0])):
            return None
        return Mistake(
            token.start, token.end, token.text, [cased_like(best.text, token.text)], True
        )
