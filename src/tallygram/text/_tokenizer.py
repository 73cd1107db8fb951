"""How text becomes tokens and sentences. A saved model carries its tokenizer."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tallygram.errors import InputError, OptionError, _check_choice, _check_range
from tallygram.reading._blocks import Block, Document, block_of
from tallygram.text import _boundaries, _linguistic, _scan
from tallygram.text._language import language_code, rules_for
from tallygram.text._normalizing import normalized
from tallygram.text._pattern import compiled, matches
from tallygram.text._sentence_model import SentenceModel, shipped_model
from tallygram.text._spans import (
    Sentences,
    Spans,
    grouped,
    in_characters,
    joined,
    kinds_of,
    lines,
    scan,
)
from tallygram.text._unicode import properties

SCHEMES = ("linguistic", "whitespace", "letters", "words", "characters", "regex")
NEWLINES = ("auto", "split", "join")
_LONGEST_ABBREVIATION = 32
_LONGEST_TOKEN = 64 << 20


class Token(NamedTuple):
    """A slice of the input: `text` is `input[start:end]`. Sentences are numbered from 0."""

    text: str
    start: int
    end: int
    kind: str
    sentence: int


@dataclass(frozen=True)
class Tokenizer:
    """A way to split text into sentences and tokens, and to fold tokens into word types.

    Args:
        scheme: linguistic, whitespace, letters, words, characters or regex; see docs/tokens.md.
        lowercase: fold case when counting and scoring.
        language: an ISO code. en, fr, de, sv and is have rules of their own.
        abbreviations: more words that keep their period, such as "approx.".
        pattern: a regular expression whose matches are the tokens; it implies the regex scheme.
        newlines: whether a single line break ends a sentence: "split", "join", or "auto", which
            tells hard wrapping from breaks that are meant.
        sentence_model: takes the place of the language's own.
    """

    scheme: str = "linguistic"
    _: KW_ONLY
    lowercase: bool = False
    language: str = "en"
    abbreviations: Collection[str] = ()
    pattern: str | None = None
    newlines: str = "auto"
    sentence_model: SentenceModel | None = None

    def __post_init__(self) -> None:
        if self.pattern is not None and self.scheme == "linguistic":
            object.__setattr__(self, "scheme", "regex")
        object.__setattr__(self, "language", language_code(self.language))
        object.__setattr__(self, "abbreviations", _with_periods(self.abbreviations))
        _check_choice("tokenizer", self.scheme, SCHEMES)
        _check_choice("way to treat newlines", self.newlines, NEWLINES)
        if (self.scheme == "regex") != (self.pattern is not None):
            raise OptionError(
                "a pattern goes with the regex tokenizer; give both or only the pattern"
            )
        if self.pattern is not None:
            compiled(self.pattern)
        if self.sentence_model and self.sentence_model.language != self.language:
            code = self.sentence_model.language
            raise OptionError(f"the sentence model is for {code!r}; set the language to that")

    def tokenize(self, text: str, max_tokens: int | None = None) -> list[Token]:
        """The text's tokens, or its first `max_tokens`, spelt as they are in the text."""
        _check_range("max_tokens", max_tokens, 0)
        block = block_of([Document(0, text)])
        spans = self._split(block)
        bounds = in_characters(block.data, spans.bounds)[
            : None if max_tokens is None else 2 * max_tokens
        ]
        numbers = np.repeat(np.arange(len(spans.sentences) - 1), np.diff(spans.sentences))
        columns = (
            bounds[::2].tolist(),
            bounds[1::2].tolist(),
            kinds_of(block, spans),
            numbers.tolist(),
        )
        return [Token(text[row[0] : row[1]], *row) for row in zip(*columns, strict=False)]

    def sentences(self, text: str) -> list[str]:
        """The text's sentences, each a slice from its first token to its last."""
        block = block_of([Document(0, text)])
        spans = self._split(block)
        bounds = in_characters(block.data, spans.bounds)
        return [
            text[bounds[2 * first] : bounds[2 * stop - 1]] if first < stop else ""
            for first, stop in pairwise(spans.sentences.tolist())
        ]

    def _split(self, block: Block) -> Spans:
        spans = self._split_by_scheme(block)
        if len(block.data) > _LONGEST_TOKEN:
            _check_lengths(block, spans)
        return spans

    def _split_by_scheme(self, block: Block) -> Spans:
        if self.scheme == "whitespace":
            return grouped(scan(_scan.whitespace, block)[0], lines(block))
        if self.scheme == "characters":
            return grouped(scan(_scan.characters, block, properties())[0], lines(block))
        spans = self._split_linguistically(block)
        if self.scheme == "linguistic":
            return spans
        if self.pattern is None:
            bounds = scan(_scan.runs, block, properties(), self.scheme == "letters")[0]
        else:
            bounds = matches(self.pattern, block)
        return grouped(bounds, Sentences.around(spans, block)).without_empty_sentences()

    def _split_linguistically(
        self, block: Block, evidence: _boundaries.Evidence | None = None
    ) -> Spans:
        rules = rules_for(self.language, tuple(self.abbreviations))
        model = self.sentence_model or shipped_model(self.language)
        tags = np.empty(len(block.data) + 1, np.uint8)
        bounds, documents = scan(_linguistic.tokens, block, tags, rules)
        tags, sentences = tags[: documents[-1]], np.zeros(documents[-1] + 1, np.int64)
        _boundaries.split(
            *(block.data, block.stops, bounds, tags, documents, sentences, rules),
            *(model._weights() if model else None, NEWLINES.index(self.newlines), evidence),
        )
        sentences = sentences[: documents[-1] + 1].copy()
        return Spans(bounds[: 2 * sentences[-1]], sentences, documents, tags[: sentences[-1]])

    def _fold(self, tokens: bytes) -> bytes:
        """Tokens as word types: in lower case if asked, and NFC unless split as lmplz splits."""
        if tokens.isascii():
            return tokens.lower() if self.lowercase else tokens
        if self._is_verbatim():
            return tokens
        text = tokens.decode().lower() if self.lowercase else tokens.decode()
        return (text if self.scheme == "whitespace" else normalized("NFC", text)).encode()

    def _is_verbatim(self) -> bool:
        """Whether text is used just as lmplz would use it."""
        return self.scheme == "whitespace" and not self.lowercase

    def _as_lines(self, text: str) -> bytes:
        """The text's word types, a sentence a line."""
        block = block_of([Document(0, text)])
        spans = self._split(block)
        return self._fold(joined(block.data, spans.bounds, spans.sentences))

    def _words(self, text: str) -> list[str]:
        """The text's word types, in one list."""
        return list(filter(None, self._as_lines(text).decode().replace("\n", " ").split(" ")))

    def _facts(self) -> dict[str, Any]:
        facts = self._settings() | ({"sentence_model": "its own"} if self.sentence_model else {})
        return {"tokenizer": facts.pop("scheme"), **facts}

    def _settings(self) -> dict[str, Any]:
        """For JSON: the scheme, the case, and whatever else is not at its default."""
        settings = {"scheme": self.scheme, "lowercase": self.lowercase}
        for option in fields(self):
            if (value := getattr(self, option.name)) != option.default:
                settings[option.name] = (
                    value._as_text() if isinstance(value, SentenceModel) else value
                )
        return settings

    @classmethod
    def _from_settings(cls, settings: Mapping[str, Any]) -> "Tokenizer":
        settings = dict(settings)
        if "sentence_model" in settings:
            language = settings.get("language", "en")
            settings["sentence_model"] = SentenceModel._from_text(
                language, settings["sentence_model"]
            )
        return cls(**settings)


def _check_lengths(block: Block, spans: Spans) -> None:
    starts, stops = spans.bounds[::2], spans.bounds[1::2]
    for start in starts[stops - starts > _LONGEST_TOKEN].tolist():
        name = block.ids()[block.stops.searchsorted(start, "right")]
        opening = block.data[start : start + 20].decode(errors="ignore")
        raise InputError(
            f"{name}: the token that starts {opening!r} is over {_LONGEST_TOKEN >> 20} MiB long; "
            "take it out, or break it up with spaces"
        )


def _with_periods(abbreviations: Collection[str]) -> tuple[str, ...]:
    words = abbreviations.split() if isinstance(abbreviations, str) else abbreviations
    for word in words:
        if len(word.split()) != 1 or len(word.encode()) > _LONGEST_ABBREVIATION:
            raise OptionError(f"the abbreviation {word!r} must be one short word; list its parts")
    return tuple(sorted({word.strip().removesuffix(".") + "." for word in words}))


def make_tokenizer(
    tokenizer: str | Tokenizer | None, lowercase: bool = False, language: str | None = None
) -> Tokenizer:
    """The tokenizer that the usual arguments stand for."""
    if not isinstance(tokenizer, Tokenizer):
        tokenizer = Tokenizer() if tokenizer is None else Tokenizer(tokenizer)
    return replace(
        tokenizer,
        lowercase=lowercase or tokenizer.lowercase,
        language=language or tokenizer.language,
    )


def tokenize(text: str, language: str = "en", *, max_tokens: int | None = None) -> list[Token]:
    """The text's tokens, with their offsets and kinds. `Tokenizer` has more options."""
    return Tokenizer(language=language).tokenize(text, max_tokens)


def sentences(text: str, language: str = "en") -> list[str]:
    """The text's sentences. `Tokenizer` has more options."""
    return Tokenizer(language=language).sentences(text)
