"""How text becomes tokens. A saved model carries its tokenizer."""

import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from tallygram.errors import _check_choice
from tallygram.reading._blocks import Block, Document, block_of
from tallygram.text import _scan
from tallygram.text._spans import Spans, grouped, joined, lines, scan
from tallygram.text._unicode import properties

SCHEMES = ("whitespace", "letters", "words", "characters")
DEFAULT_SCHEME = "words"


@dataclass(frozen=True)
class Tokenizer:
    """A way to split text into sentences and tokens, and to fold tokens into word types.

    Args:
        scheme: whitespace, letters, words or characters; see docs/tokens.md.
        lowercase: fold case.
    """

    scheme: str = DEFAULT_SCHEME
    _: KW_ONLY
    lowercase: bool = False

    def __post_init__(self) -> None:
        _check_choice("tokenizer", self.scheme, SCHEMES)

    def _split(self, block: Block) -> Spans:
        if self.scheme == "whitespace":
            bounds = scan(_scan.whitespace, block)
        elif self.scheme == "characters":
            bounds = scan(_scan.characters, block, properties())
        else:
            bounds = scan(_scan.runs, block, properties(), self.scheme == "letters")
        return grouped(bounds, lines(block))

    def _fold(self, tokens: bytes) -> bytes:
        """Tokens as word types: in lower case if asked, and NFC unless split as lmplz splits."""
        if tokens.isascii():
            return tokens.lower() if self.lowercase else tokens
        if self._is_verbatim():
            return tokens
        text = tokens.decode().lower() if self.lowercase else tokens.decode()
        return (
            text if self.scheme == "whitespace" else unicodedata.normalize("NFC", text)
        ).encode()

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
        return {"tokenizer": self.scheme, "lowercase": self.lowercase}

    def _settings(self) -> dict[str, Any]:
        return {"scheme": self.scheme, "lowercase": self.lowercase}

    @classmethod
    def _from_settings(cls, settings: Mapping[str, Any]) -> "Tokenizer":
        return cls(**settings)


def make_tokenizer(tokenizer: str | Tokenizer | None, lowercase: bool = False) -> Tokenizer:
    """The tokenizer that the usual pair of arguments stands for."""
    if not isinstance(tokenizer, Tokenizer):
        tokenizer = Tokenizer(DEFAULT_SCHEME if tokenizer is None else tokenizer)
    return replace(tokenizer, lowercase=True) if lowercase else tokenizer
