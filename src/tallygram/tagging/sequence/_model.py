"""The feature-based sequence model that tags parts of speech and names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, I64, U32, Array, Mask, are_offsets, offsets_of
from tallygram.basics._threads import each
from tallygram.storage._validation import check_required, check_types
from tallygram.tagging.sequence import _features, _perceptron

MOST_LABELS = 1000
# As MOST_FEATURES in _perceptron.pyx.
_MOST_TEMPLATES = 256
_TOKENS_AT_ONCE = 1 << 12
# Weights are stored as whole numbers of this fraction of one update.
_UNIT = 16


class Training(NamedTuple):
    """The settings for training a sequence model.

    Attributes:
        epochs: how often the text is gone through.
        margin, dropout: as in `_perceptron.train`.
        least: weights that are smaller than this are dropped.
    """

    epochs: int
    margin: float
    dropout: float
    least: float


class Foreign(NamedTuple):
    """Training text that follows other conventions (Daumé 2007).

    Each of the `templates` gets a twin for those `tokens`, and one for all others. In the end the
    first is dropped, and the second is added to the template's own weights.
    """

    tokens: Mask
    templates: Sequence[str]


class KeyTable:
    """Finds the row of a 32-bit key."""

    def __init__(self, keys: U32) -> None:
        self._slots = np.zeros((2 << len(keys).bit_length(), 2), np.uint32)
        _features.enter(keys, self._slots)

    def rows(self, keys: U32) -> U32:
        """Each key's row plus one, or 0. The keys, which must be contiguous, are overwritten."""
        _features.look_up(self._slots, keys.reshape(-1))
        return keys


@dataclass(frozen=True)
class SequenceModel:
    """Weights for hashed features, and for the transitions between labels.

    Attributes:
        templates: the features. `lower-1 case` joins the word before with this word's case.
        names: the attributes that templates can name, in the order of the attribute columns.
        parts: the two columns of weights that make up each label.
        keys: the features' hashes; `offsets`, `columns` and `values` are their weights, as CSR.
    """

    templates: Sequence[str]
    names: Sequence[str]
    parts: Array
    transitions: F32
    keys: U32
    offsets: I64
    columns: Array
    values: Array

    @classmethod
    def train(
        cls,
        templates: Sequence[str],
        names: Sequence[str],
        attributes: U32,
        sentences: I64,
        gold: Array,
        parts: Array,
        barred: F32,
        settings: Training,
        repeats: Array | None = None,
        foreign: Foreign | None = None,
    ) -> "SequenceModel":
        """Learn weights from each token's `attributes` and its `gold` label.

        `barred` is minus infinity for impossible transitions, and otherwise 0. `repeats` says how
        often each sentence is seen in an epoch; by default once.
        """
        hashes = _hashes(attributes, sentences, _compiled(templates, names))
        keys = every_key = _distinct(hashes)
        if foreign:
            adapted = list(map(templates.index, foreign.templates))
            twins = _twins(hashes[:, adapted], foreign.tokens[:, None])
            hashes, every_key = np.hstack([hashes, twins]), np.union1d(keys, _distinct(twins))
        table = KeyTable(every_key)
        random = np.random.default_rng(0)
        epoch = np.repeat(np.arange(len(sentences) - 1), 1 if repeats is None else repeats)
        schedule = np.concatenate([random.permutation(epoch) for _ in range(settings.epochs)])
        rows, weights, transitions = _perceptron.train(
            table.rows(hashes),
            sentences,
            gold.astype(np.int32),
            schedule,
            parts,
            barred,
            len(every_key) + 1,
            settings.margin,
            settings.dropout,
        )
        own = rows[table.rows(keys.copy())]
        twin = rows[table.rows(_twins(keys, False))] if foreign else np.zeros_like(own)
        changed = (own > 0) | (twin > 0)
        keys, weights = keys[changed], weights[own[changed]] + weights[twin[changed]]
        useful = (kept := abs(weights) >= settings.least).any(1)
        kept, weights = kept[useful], weights[useful]
        values = np.round(_UNIT * weights[kept]).clip(-8191, 8191).astype(np.int16)
        sparse = offsets_of(kept.sum(1)), np.nonzero(kept)[1].astype(np.uint16), values
        return cls(templates, names, parts, _UNIT * transitions, keys[useful], *sparse)

    def labels(self, attributes: U32, sentences: I64) -> Array:
        """The best label of each token."""
        out = np.empty(len(attributes), np.int32)
        cuts = np.unique(sentences.searchsorted(np.arange(0, len(out), _TOKENS_AT_ONCE)))
        table, weights = self._table, self._weights

        def decode(ends: tuple[int, int]) -> None:
            first, last = ends
            offsets = sentences[first : last + 1]
            part, offsets = slice(offsets[0], offsets[-1]), offsets - offsets[0]
            rows = table.rows(_hashes(attributes[part], offsets, self._templates))
            _perceptron.decode(rows, offsets, weights, self.parts, self.transitions, out[part])

        each(decode, pairwise([*cuts, len(sentences) - 1]))
        return out

    @cached_property
    def _table(self) -> KeyTable:
        return KeyTable(self.keys)

    @cached_property
    def _templates(self) -> Array:
        return _compiled(self.templates, self.names)

    @cached_property
    def _weights(self) -> Array:
        """Dense rows of whole vectors, after one of zeros for unknown features."""
        dense = np.zeros((len(self.keys) + 1, self.parts.max() // 8 * 8 + 8), np.int16)
        rows = np.repeat(np.arange(1, len(dense)), np.diff(self.offsets))
        dense[rows, self.columns] = self.values
        return dense

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """For a container's header, and its arrays."""
        meta = {"templates": self.templates, "attributes": self.names, "parts": self.parts.tolist()}
        sizes = np.diff(self.offsets).astype(np.uint16)
        arrays: dict[str, Array] = {
            "keys": self.keys,
            "sizes": sizes,
            "columns": self.columns,
            "values": self.values,
        }
        return meta, {"transitions": self.transitions.ravel(), **arrays}

    @classmethod
    def from_saved(cls, meta: Mapping[str, Any], arrays: Mapping[str, Array]) -> "SequenceModel":
        """The reverse of `saved`, with all that the kernels rely on checked."""
        check_required(meta, {"templates": [str], "attributes": [str], "parts": [(int, int)]})
        check_types(arrays, u2="sizes columns", u4="keys", i2="values", f4="transitions")
        parts = np.array(meta["parts"], np.int32).reshape(-1, 2)
        transitions = arrays["transitions"].reshape(len(parts) + 1, len(parts) + 1)
        keys, offsets = arrays["keys"], offsets_of(arrays["sizes"])
        columns, values = arrays["columns"], arrays["values"]
        model = cls(
            meta["templates"],
            meta["attributes"],
            parts,
            transitions,
            keys,
            offsets,
            columns,
            values,
        )
        fits = (
            len(offsets) == len(keys) + 1
            and are_offsets(offsets, len(values))
            and len(columns) == len(values)
        )
        if not (
            fits
            and 0 < len(model._templates) <= _MOST_TEMPLATES
            and 0 <= parts.min() <= columns.max(initial=0) <= parts.max() < 2 * len(parts)
        ):
            raise ValueError("the weights have the wrong sizes")
        return model


def templates_in(text: str) -> list[str]:
    """Templates with commas between. An empty one is the feature that every token has."""
    return [template.strip() for template in text.split(",")]


def _distinct(hashes: U32) -> U32:
    keys = np.sort(hashes, None)
    return keys.compress(np.append(True, keys[1:] != keys[:-1]))


def _twins(hashes: U32, is_foreign: Mask | bool) -> U32:
    """The hashes of these features' twins, for foreign text or for the rest; see `Foreign`."""
    twins: U32 = np.maximum(hashes * np.uint32(0x9E3779B1) + np.uint32(1) + is_foreign, 1)
    return twins


def _compiled(templates: Sequence[str], names: Sequence[str]) -> Array:
    """Each template as up to four pairs: an attribute's column, and the offset of its token."""
    table = np.full((len(templates), 4, 2), -1, np.int32)
    for row, template in zip(table, templates, strict=True):
        for place, (name, offset) in enumerate(re.findall(r"(\w+)([-+]\d)?", template)):
            row[place] = names.index(name), int(offset or 0)
    return table


def _hashes(attributes: U32, sentences: I64, templates: Array) -> U32:
    hashes = np.empty((len(attributes), len(templates)), np.uint32)
    _features.hash_features(attributes, sentences, templates, hashes)
    return hashes
