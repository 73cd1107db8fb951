"""Converts a subword model's ids straight to a language model's, without spelling the subwords.

A line is spelt out only if it has a marker such as `<s>`, or text that SentencePiece does not know.
SentencePiece gives all such text one id, yet the language model may know it by its spelling.
"""

import re
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.lm.query import _subword_ids_fast
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._model_data import ModelData
from tallygram.reading.core._blocks import utf8
from tallygram.text.tokenizer._markers import MARKER
from tallygram.text.tokenizer._rewrite import keeps_markers, split_lines
from tallygram.text.tokenizer._subwords import SubwordModel, subword_model

# About this many lines of a block are encoded first, to see whether most would be spelt out.
_SAMPLE_LINES = 16
_tables: WeakKeyDictionary[ModelStore, dict[bytes, bytes]] = WeakKeyDictionary()


class SubwordEncoder:
    """A language model's subword model, with the word id of each subword.

    Attributes:
        table: the word ids, as `_subword_ids_fast.pxd` describes them.
    """

    def __init__(self, model: ModelData) -> None:
        tokenizer = self._tokenizer = model.tokenizer
        assert tokenizer.subwords is not None
        self._kernel, self._keeps_markers = model.store.kernel, keeps_markers(tokenizer)
        self._subwords: SubwordModel = subword_model(tokenizer.scheme, tokenizer.subwords)
        tables = _tables.setdefault(model.store, {})
        if tokenizer.subwords not in tables:
            table = _subword_ids_fast.build_table(self._kernel, self._subwords.pieces)
            tables[tokenizer.subwords] = table
        self.table = tables[tokenizer.subwords]

    def encode_line(self, text: str) -> list[int] | None:
        """Return a normalized text's subword ids, or None if it has a line feed or a marker."""
        if "\n" in text or ("<" in text and self._has_marker(text)):
            return None
        return self._subwords.encode(text.lower() if self._tokenizer.lowercase else text)

    def encode_lines(self, lines: list[str]) -> list[list[int] | bytes]:
        """Return each normalized line as subword ids, or as spelt subwords if ids will not do."""
        if len(lines) >= 16 * _SAMPLE_LINES:
            sample = self._encode(lines[:: len(lines) // _SAMPLE_LINES])
            if 4 * len(_subword_ids_fast.find_unlisted(sample, self.table)) > len(sample):
                return list(map(utf8, split_lines(self._tokenizer, lines)))
        encoded = self._encode(lines)
        marked = (i for i, line in enumerate(lines) if "<" in line and self._has_marker(line))
        others = sorted({*_subword_ids_fast.find_unlisted(encoded, self.table), *marked})
        result: list[list[int] | bytes] = [*encoded]
        if others:
            spelt = split_lines(self._tokenizer, [lines[i] for i in others])
            for i, line in zip(others, spelt, strict=True):
                result[i] = utf8(line)
        return result

    def convert(
        self, lines: list[list[int] | bytes], line_counts: list[int]
    ) -> tuple[U32, I64, I64]:
        """Return the word ids, sentence offsets and document offsets of encoded lines.

        `line_counts` has the number of lines in each document.
        """
        ids = np.empty(sum(map(len, lines)) + 1, np.uint32)
        sentences = np.empty(len(lines) + 1, np.int64)
        documents = np.empty(len(line_counts) + 1, np.int64)
        _subword_ids_fast.convert_lines(
            self._kernel, lines, line_counts, self.table, ids, sentences, documents
        )
        sentences = sentences[: documents[-1] + 1]
        return ids[: sentences[-1]], sentences, documents

    def spell(self, lines: Sequence[list[int] | bytes], count: int) -> bytes:
        """Spell out at least the first `count` subwords of encoded lines, with spaces between."""
        spelt, pieces = [], self._subwords.pieces
        for line in lines:
            if count <= 0:
                break
            if isinstance(line, bytes):
                spelt.append(line)
                count -= len(line.split())
            else:
                spelt.append(" ".join(map(pieces.__getitem__, line[:count])).encode())
                count -= len(line)
        return b" ".join(spelt)

    def _encode(self, lines: list[str]) -> list[list[int]]:
        lowercase = self._tokenizer.lowercase
        return self._subwords.encode_batch([line.lower() for line in lines] if lowercase else lines)

    def _has_marker(self, line: str) -> bool:
        return self._keeps_markers and re.search(MARKER, line) is not None
