"""Looks up the words of a simple query in a vocabulary.

A word of a query may be several tokens of the text, and in more than one way: `don't` is two in
English, but may be one in an annotated corpus. So a word becomes a choice among series of tokens.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from math import prod
from typing import TypeAlias

import numpy as np

from tallygram.basics._arrays import I64
from tallygram.corpus.simple_query._parse import ESCAPABLE, Choice, Series, Syntax, check_expansions
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.corpus.vocabulary._wildcards import Wildcards, glob_matcher
from tallygram.errors import OptionError, argument
from tallygram.reading.core._blocks import VISIBLE_SPACE, utf8
from tallygram.text.rules._language import clitics, fused_words
from tallygram.text.tokenizer._schemes import SCHEMES
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import fold, words_of
from tallygram.text.unicode._canonical_form import PLAIN_SIGNS, plain_form
from tallygram.text.words._abbreviations import is_abbreviation

# A leaf is one token, and has the ids of the terms that may stand there.
TermTree: TypeAlias = I64 | Series[I64] | Choice[I64]

# While a word is tokenized, these letters stand for its wildcards.
_STAR, _MARK = "qzxq", "qzyq"
_WILDCARD = re.compile(f"({_STAR}|{_MARK})")
_PLAIN_SIGNS = str.maketrans(PLAIN_SIGNS)
_CHARACTER = re.compile(rf"(?s)\\{ESCAPABLE}|.")
# A longer word is not tried as a contraction, or with a hyphen for a `?`.
_LONGEST_WORD = 64
# An apostrophe or a hyphen inside a word. Each adds readings, so only the first few are tried.
_INNER_SIGN, _MOST_SIGNS = re.compile(rf"(?<=\w)('(?=\w)|-(?=\w)(?!{_STAR}|{_MARK}))"), 3


class TermFinder:
    """Turns the words of one query into the ids of terms.

    Args:
        vocabulary: the terms, which are in lower case unless `keep_case`.
        words_only: the vocabulary has no punctuation, so that of the query is passed over.
    """

    def __init__(
        self, tokenizer: Tokenizer, vocabulary: WordTable, keep_case: bool, words_only: bool = False
    ) -> None:
        self._tokenizer, self._vocabulary = tokenizer, vocabulary
        self._keep_case, self._words_only = keep_case, words_only
        self._wildcards = Wildcards(vocabulary)

    def tree(self, syntax: Syntax) -> TermTree | None:
        """Return the terms of a query; None if the tokenizer drops all of it."""
        if isinstance(syntax, str):
            return self._word(syntax)
        parts = [tree for part in syntax.parts if (tree := self.tree(part)) is not None]
        if not parts:
            return None
        if isinstance(syntax, Choice):
            return _choice(parts)
        words = [_hidden(part) for part in syntax.parts if isinstance(part, str)]
        if not 1 < len(words) == len(syntax.parts) or _WILDCARD.search(text := " ".join(words)):
            return _series(parts)
        # A token may hold a space, as `New York` does in some corpora, or depend on its neighbours.
        others = [[VISIBLE_SPACE.join(words)]]
        if not SCHEMES[self._tokenizer.scheme].uses_language_rules or any(map(str.isdigit, text)):
            others.append(words_of(self._tokenizer, text))
        return _choice([_series(parts), *self._readings(others, exact_periods=True)])

    def _word(self, word: str) -> TermTree | None:
        text = _hidden(word)
        tokens = words_of(self._tokenizer, text)
        if not self._words_only and self._loses_word(text, tokens):
            raise OptionError(
                f"the {self._tokenizer.scheme} tokenizer drops "
                f"{'part of ' * bool(tokens)}{word!r}, so it cannot be found; choose another "
                f"{argument('--tokenizer')}, or use "
                f"`{argument('concordance --regex', 'concordance(regex=True)')}`"
            )
        if not tokens and self._token(text, True).size == 0:
            return None
        readings = [tokens]
        if self._words_only and _STAR in tokens and "." in tokens:
            readings = []  # Without its period, `3.*` would be a 3 before any word.
        if len(tokens) != 1 or _WILDCARD.search(text):
            readings.append([text])
        readings += self._cut_at_signs(text)
        readings += self._with_opening_quote(text)
        if _WILDCARD.search(text) and len(word) <= _LONGEST_WORD:
            readings += self._with_signs_for_marks(text)
            readings += self._as_contractions(text)
            readings += self._as_fused_words(text)
        elif not SCHEMES[self._tokenizer.scheme].keeps_bytes and "\\." not in word:
            stem, extra = text.removesuffix("."), tuple(self._tokenizer.abbreviations)
            if is_abbreviation(stem, self._tokenizer.language, extra):
                readings += [[stem], [stem + "."], [stem, "."]]
        return _choice(self._readings(readings, exact_periods="\\." in word))

    def _loses_word(self, text: str, tokens: Sequence[str]) -> bool:
        """Whether the tokenizer drops so much of a word that the rest would match other words."""
        if not tokens:
            is_lost = any(map(str.isalnum, text))
        elif re.search(r"\d", text) and not re.search(r"\d", "".join(tokens)):
            is_lost = SCHEMES[self._tokenizer.scheme].may_drop_words
        else:  # Of `$*`, only the wildcard may be left.
            is_lost = bool(_WILDCARD.sub("", text)) and not _WILDCARD.sub("", "".join(tokens))
        return is_lost and self._token(text, True).size == 0

    def _cut_at_signs(self, text: str) -> Iterator[list[str]]:
        """Yield the ways in which an annotated corpus may have split a word, whatever its language.

        A French treebank has `qu'` `est` `-ce`, even if it is read with the English tokenizer.
        """
        if not SCHEMES[self._tokenizer.scheme].uses_language_rules:
            return
        pieces = _INNER_SIGN.split(text.translate(_PLAIN_SIGNS), _MOST_SIGNS)
        if len(pieces) == 1:
            return
        ways = {"'": ["'", "' "], "-": ["-", " -", " - "]}
        options = [ways[piece] if at % 2 else [piece] for at, piece in enumerate(pieces)]
        for chosen in product(*options):
            # An elided word has a letter, so that `*'` is never a closing quote.
            tokens = "".join(chosen).split()
            yield [_MARK + token if token == _STAR + "'" else token for token in tokens]

    def _with_opening_quote(self, text: str) -> Iterator[list[str]]:
        """Yield the tokens of `‘em` for `'em`, since typesetting often turns that apostrophe."""
        is_clitic = plain_form(text) in clitics(self._tokenizer.language)[1]
        if re.match(rf"['’](?!{_STAR}|{_MARK})\w", text) and not is_clitic:
            yield words_of(self._tokenizer, "‘" + text[1:])

    def _as_fused_words(self, text: str) -> Iterator[list[str]]:
        """Yield the tokens of each word such as `cannot` that the wildcards fit only as a whole."""
        if not SCHEMES[self._tokenizer.scheme].uses_language_rules:
            return
        fits = glob_matcher(_glob(text if self._keep_case else text.lower()))
        for first, second in fused_words(self._tokenizer.language):
            cased = [(first.capitalize(), second), (first.upper(), second.upper())]
            for tokens in [(first, second), *cased * self._keep_case]:
                if fits("".join(tokens)) and not any(map(fits, tokens)):
                    yield list(tokens)

    def _with_signs_for_marks(self, text: str) -> Iterator[list[str]]:
        """Yield the tokens of a word in which a `?` stands for a sign that splits it."""
        for mark in re.finditer(rf"(?<=\w){_MARK}(?=\w)", text):
            for sign in "'-":
                respelt = text[: mark.start()] + sign + text[mark.end() :]
                yield words_of(self._tokenizer, respelt)
                yield from self._as_contractions(respelt)
                yield from self._cut_at_signs(respelt)
        if SCHEMES[self._tokenizer.scheme].by_character and _STAR not in text:
            yield re.findall(f"{_MARK}|.", text)
        # At the edge of a word, it may be the question mark itself.
        as_written = re.sub(rf"(?:{_MARK})+(?!\w)", lambda m: "?" * m[0].count(_MARK), text)
        if as_written != text and not self._words_only:
            yield words_of(self._tokenizer, as_written)

    def _as_contractions(self, text: str) -> Iterator[list[str]]:
        """Yield the ways to read a wildcard with an apostrophe as a word and a clitic.

        The tokenizer cannot split `he'*` or `*'t`, since it does not see the whole clitic.
        """
        text = text.replace("’", "'")
        if "'" not in text or not SCHEMES[self._tokenizer.scheme].uses_language_rules:
            return
        characters = re.findall(f"{_STAR}|{_MARK}|.", text)
        before, after = clitics(self._tokenizer.language)
        for cut in range(1, len(characters) + 1):
            # A star may run on from the first token into the second.
            for start in {cut, cut - (characters[cut - 1] == _STAR)}:
                first, second = "".join(characters[:cut]), "".join(characters[start:])
                if "'" in first:
                    yield from ([each, second] for each in self._fitting(first, before) if second)
                if "'" in second:
                    yield from ([first, each] for each in self._fitting(second, after))

    def _fitting(self, text: str, words: Iterable[str]) -> Iterator[str]:
        """Yield the spellings of these words that the text's wildcards fit."""
        spellings = {each for word in words for each in (word, word.upper(), word.capitalize())}
        return filter(glob_matcher(_glob(text if self._keep_case else text.lower())), spellings)

    def _readings(self, readings: Iterable[Sequence[str]], exact_periods: bool) -> list[TermTree]:
        """Return a series for each distinct list of tokens."""
        kept = (filter(_is_word, each) if self._words_only else each for each in readings)
        return [
            _series([self._token(token, exact_periods) for token in tokens])
            for tokens in dict.fromkeys(map(tuple, kept))
            if tokens
        ]

    def _token(self, token: str, exact_periods: bool) -> I64:
        """Return the ids of the terms that one token of a query stands for."""
        tokenizer, vocabulary = self._tokenizer, self._vocabulary
        if self._keep_case:
            spellings = {fold(tokenizer, utf8(token)).decode()}
            if not SCHEMES[tokenizer.scheme].keeps_bytes:
                spellings |= {each.replace(*pair) for each in spellings for pair in ("'’", "’'")}
        else:
            spellings = {plain_form(token, tokenizer.language)}
            # If a star stands for nothing, a Greek sigma before it takes its final form.
            spellings |= {each.replace("σ" + _STAR, "ς" + _STAR) for each in spellings}
        # The linguistic tokenizer leaves a period on a word only if that is an abbreviation.
        with_period = SCHEMES[tokenizer.scheme].uses_language_rules and not exact_periods
        if not _WILDCARD.search(token):
            spellings |= {each + "." for each in spellings if with_period and each[-1:].isalpha()}
            ids = [number for number in map(vocabulary.id, spellings) if number != MISSING]
            return np.array(ids, np.int64)
        globs = list(map(_glob, spellings))
        found = [self._wildcards.expand(glob) for glob in globs]
        if with_period and not token.endswith(_STAR):
            found += map(self._wildcards.abbreviations, globs)
        return found[0] if len(found) == 1 else np.unique(np.concatenate(found))


def all_series(tree: TermTree) -> list[list[I64]]:
    """Return each series of leaves that a tree allows."""
    if isinstance(tree, np.ndarray):
        return [[tree]]
    parts = list(map(all_series, tree.parts))
    if isinstance(tree, Choice):
        return list(chain.from_iterable(parts))
    check_expansions(prod(map(len, parts)))
    return [list(chain.from_iterable(each)) for each in product(*parts)]


def _hidden(word: str) -> str:
    """Return a word without its escapes, and with letters in place of its wildcards."""
    if not re.search(r"[*?\\]", word):
        return word
    characters = _CHARACTER.findall(word)
    # Among nothing but punctuation, a `?` is a question mark.
    is_word = "*" in characters or any(map(str.isalnum, word))
    wildcards = {"*": _STAR, "?": _MARK if is_word else "?"}
    return "".join(wildcards.get(each, each[-1]) for each in characters)


def _glob(text: str) -> str:
    """Return the glob for a text that `_hidden` gave."""
    return re.sub(r"[*?\\]", r"\\\g<0>", text).replace(_STAR, "*").replace(_MARK, "?")


def _is_word(token: str) -> bool:
    return any(map(str.isalnum, token))


def _matches_nothing(tree: TermTree) -> bool:
    return isinstance(tree, np.ndarray) and not tree.size


def _series(parts: Sequence[TermTree]) -> TermTree:
    """Return the parts in series, or an empty leaf if one of them matches nothing."""
    impossible = next(filter(_matches_nothing, parts), None)
    if impossible is not None:
        return impossible
    return parts[0] if len(parts) == 1 else Series(parts)


def _choice(parts: Sequence[TermTree]) -> TermTree:
    """Return a choice among the parts, in which all single tokens have become one leaf."""
    leaves = [part for part in parts if isinstance(part, np.ndarray) and part.size]
    kept: list[TermTree] = [part for part in parts if not isinstance(part, np.ndarray)]
    if leaves:
        kept.append(leaves[0] if len(leaves) == 1 else np.unique(np.concatenate(leaves)))
    if len(kept) < 2:
        return kept[0] if kept else np.zeros(0, np.int64)
    return Choice(kept)
