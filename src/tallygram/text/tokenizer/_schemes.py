"""The ways to split text into tokens and sentences: a function and a row of `SCHEMES` for each."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

from tallygram._lazy import lazy_function
from tallygram.basics._arrays import U32, Array
from tallygram.errors import InputError, OptionError
from tallygram.reading.core._blocks import Block
from tallygram.text.rules import _sentences_fast, _simple_schemes, _tokens_fast
from tallygram.text.rules._language import rules_for
from tallygram.text.rules._sentence_model import SentenceModel, shipped_model
from tallygram.text.rules._word_table import Rules
from tallygram.text.tokenizer._cjk import segmented
from tallygram.text.tokenizer._marks import (
    MARK,
    MARK_BUT_UNK,
    blank_marks,
    find_marks,
    insert_marks,
)
from tallygram.text.tokenizer._regex import matches
from tallygram.text.tokenizer._spans import Sentences, Spans, grouped, lines, scan
from tallygram.text.tokenizer._subwords import SUBWORD_MODELS
from tallygram.text.unicode._properties import properties

NEWLINES = ("auto", "split", "join")
NORMALIZERS = {
    "ccnet": lazy_function("tallygram.text.unicode._ccnet", "as_datatrove"),
    "ccnet-digits": lazy_function("tallygram.text.unicode._ccnet", "as_original"),
}
_LONGEST_TOKEN = 64 << 20

Splitter: TypeAlias = Callable[[str], Iterable[str]]


class Options(Protocol):
    """The fields of a `Tokenizer`, for the modules that `Tokenizer` itself is built on."""

    # This tells type checkers that `dataclasses.replace` works on it.
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __hash__(self) -> int: ...

    @property
    def scheme(self) -> str: ...
    @property
    def lowercase(self) -> bool: ...
    @property
    def function(self) -> Splitter | None: ...
    @property
    def subwords(self) -> bytes | None: ...
    @property
    def language(self) -> str: ...
    @property
    def abbreviations(self) -> Collection[str]: ...
    @property
    def pattern(self) -> str | None: ...
    @property
    def newlines(self) -> str: ...
    @property
    def sentence_model(self) -> SentenceModel | None: ...
    @property
    def keep_hyphens(self) -> bool: ...
    @property
    def normalize(self) -> str | None: ...
    @property
    def segment(self) -> bool | None: ...
    @property
    def unify(self) -> bool: ...
    @property
    def _keeps_marks(self) -> bool: ...
    @property
    def _pattern_is_linear(self) -> bool: ...


@dataclass(frozen=True, slots=True)
class Scheme:
    """A way to split text. Other code asks these attributes, and never tests a scheme's name.

    Attributes:
        split: finds a block's tokens and sentences. None if the tokens are no slices of the text,
            and come from `_rewrite.py`.
        by_line: each line is a sentence, even an empty one. Otherwise every sentence has a token.
        marks: a pattern for the marks, such as `<s>`, that `split` alone would not keep whole.
        uses_language_rules: the tokens are those of the language's rules, which split off clitics
            and leave the period on an abbreviation.
        keeps_bytes: the text is taken to be tokenized already, as KenLM takes it. It is split at
            white space, and its bytes, punctuation and case are otherwise left as they are.
        by_character: each token is one character.
        normalizes_unicode: tokens are put in Unicode's composed form (NFC) before they are counted.
        may_drop_words: a word of the text, or a part of one, may be in no token.
        takes_pattern: the scheme needs the tokenizer's `pattern`.
        takes_function: the scheme needs the tokenizer's `function`.
        takes_subwords: the scheme needs the tokenizer's `subwords`, and its tokens are subwords.
    """

    split: Callable[[Options, Block], Spans] | None
    by_line: bool = False
    marks: str | None = MARK
    uses_language_rules: bool = False
    keeps_bytes: bool = False
    by_character: bool = False
    normalizes_unicode: bool = True
    may_drop_words: bool = False
    takes_pattern: bool = False
    takes_function: bool = False
    takes_subwords: bool = False

    @property
    def splits_words(self) -> bool:
        """Whether the tokens are characters or subwords, rather than words."""
        return self.by_character or self.takes_subwords


def linguistic_settings(options: Options) -> tuple[Rules, Array | None, int]:
    """For the linguistic scheme's kernels: its rules, sentence weights and way with newlines."""
    rules = rules_for(
        options.language, tuple(options.abbreviations), options.keep_hyphens, options.unify
    )
    model = options.sentence_model
    if model is None and (options.unify or options.language == "en"):
        model = shipped_model(options.language)
    return rules, model._weights if model else None, NEWLINES.index(options.newlines)


def by_rules(
    options: Options, block: Block, evidence: _sentences_fast.Evidence | None = None
) -> Spans:
    """The linguistic scheme. `evidence` is filled with the doubtful sentence ends, for training."""
    rules, weights, newlines = linguistic_settings(options)
    tags = np.empty(len(block.data) + 1, np.uint8)
    bounds, documents = scan(_tokens_fast.tokens, block, tags, rules)
    tags, sentences = tags[: documents[-1]], np.zeros(documents[-1] + 1, np.int64)
    _sentences_fast.split(
        block.data,
        block.stops,
        bounds,
        tags,
        documents,
        sentences,
        rules,
        weights,
        newlines,
        evidence,
    )
    sentences = sentences[: documents[-1] + 1].copy()
    return Spans(bounds[: 2 * sentences[-1]], sentences, documents, tags[: sentences[-1]])


def _linguistic_words(options: Options, block: Block) -> Spans:
    spans = by_rules(options, block)
    return segmented(options.language, block, spans) if options.segment else spans


def _whitespace(_: Options, block: Block) -> Spans:
    return grouped(scan(_simple_schemes.whitespace, block)[0], lines(block))


def _characters(_: Options, block: Block) -> Spans:
    return grouped(scan(_simple_schemes.characters, block, properties())[0], lines(block))


def _runs(options: Options, block: Block, letters_only: bool) -> Spans:
    return _in_sentences(
        scan(_simple_schemes.runs, block, properties(), letters_only)[0], options, block
    )


def _regex(options: Options, block: Block) -> Spans:
    assert options.pattern is not None
    bounds = matches(options.pattern, block, options._pattern_is_linear)
    return _in_sentences(bounds, options, block)


def _in_sentences(bounds: U32, options: Options, block: Block) -> Spans:
    """These tokens, in the sentences that the linguistic scheme finds."""
    sentences = Sentences.around(by_rules(options, block), block)
    return grouped(bounds, sentences).without_empty_sentences()


SCHEMES = {
    "linguistic": Scheme(_linguistic_words, marks=MARK_BUT_UNK, uses_language_rules=True),
    "whitespace": Scheme(
        _whitespace, by_line=True, marks=None, keeps_bytes=True, normalizes_unicode=False
    ),
    "letters": Scheme(partial(_runs, letters_only=True), marks=MARK_BUT_UNK, may_drop_words=True),
    "words": Scheme(partial(_runs, letters_only=False), marks=MARK_BUT_UNK),
    "characters": Scheme(_characters, by_line=True, by_character=True),
    "regex": Scheme(_regex, may_drop_words=True, takes_pattern=True),
    **{
        name: Scheme(
            None,
            by_line=True,
            normalizes_unicode=False,
            may_drop_words=model.may_drop_words,
            takes_subwords=True,
        )
        for name, model in SUBWORD_MODELS.items()
    },
    "function": Scheme(
        None, by_line=True, normalizes_unicode=False, may_drop_words=True, takes_function=True
    ),
}


def implied_scheme(options: Options) -> str:
    """Return the scheme's name. A function or a pattern replaces the default scheme by its own."""
    if options.scheme == "linguistic" and options.function is not None:
        return "function"
    if options.scheme == "linguistic" and options.pattern is not None:
        return "regex"
    return options.scheme


def rewrites(options: Options) -> bool:
    """Whether the tokens are not slices of the user's text."""
    return options.normalize is not None or SCHEMES[options.scheme].split is None


def split_block(options: Options, block: Block) -> Spans:
    """A block's tokens and sentences. A block that came as tokens keeps them, in any scheme."""
    scheme = SCHEMES[options.scheme]
    if not block.tokenized:
        if scheme.split is None or options.normalize is not None:
            what = "normalised" if scheme.split else options.scheme
            raise OptionError(
                f"this needs each token's place in the text, and {what} tokens have none; use "
                "another tokenizer, or the text that `tallygram tokenize` writes"
            )
        spans = _split_with_marks(scheme, options, block)
    else:
        spans = _whitespace(options, block)
        spans = spans if scheme.by_line else spans.without_empty_sentences()
    if len(block.data) > _LONGEST_TOKEN:
        _check_lengths(block, spans)
    return spans


def _split_with_marks(scheme: Scheme, options: Options, block: Block) -> Spans:
    assert scheme.split is not None
    pattern = scheme.marks if options._keeps_marks else None
    if not pattern or not (marks := find_marks(block, pattern)):
        return scheme.split(options, block)
    blanked = blank_marks(block, marks)
    spans = scheme.split(options, blanked)
    if scheme.by_line:
        return insert_marks(block, marks, spans, lines(block), by_line=True)
    by_sentence = spans if scheme.uses_language_rules else by_rules(options, blanked)
    return insert_marks(block, marks, spans, Sentences.around(by_sentence, block), by_line=False)


def _check_lengths(block: Block, spans: Spans) -> None:
    starts, stops = spans.bounds[::2], spans.bounds[1::2]
    for start in starts[stops - starts > _LONGEST_TOKEN].tolist():
        name = block.ids()[block.stops.searchsorted(start, "right")]
        opening = block.data[start : start + 20].decode(errors="ignore")
        raise InputError(
            f"{name}: the token that starts {opening!r} is over {_LONGEST_TOKEN >> 20} MiB long; "
            "take it out, or break it up with spaces"
        )
