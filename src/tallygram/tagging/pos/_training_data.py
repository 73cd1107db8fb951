"""Tagged sentences as arrays, and what all the taggers count in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, Mask, are_offsets, offsets_of
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable, WordTableBuilder
from tallygram.errors import InputError, argument
from tallygram.reading.lists._conllu import Sentence
from tallygram.tagging.sequence._model import MOST_LABELS
from tallygram.tagging.sequence._words import TokenSequences

# A label is a language-specific tag, such as Penn's, and a universal tag. Either may be UNTAGGED.
Label = tuple[str, str]
UNTAGGED = "_"

_UPOS = {
    "ADJ": "JJ JJR JJS AFX",
    "ADP": "IN RP",
    "ADV": "RB RBR RBS WRB",
    "AUX": "MD",
    "CCONJ": "CC",
    "DET": "DT PDT WDT",
    "INTJ": "UH",
    "NOUN": "NN NNS",
    "NUM": "CD",
    "PART": "POS TO",
    "PRON": "EX PRP PRP$ WP WP$",
    "PROPN": "NNP NNPS",
    "PUNCT": ". , : `` '' ( ) -LRB- -RRB- HYPH NFP",
    "SCONJ": "",
    "SYM": "$ # SYM",
    "VERB": "VB VBD VBG VBN VBP VBZ",
    "X": "ADD FW GW LS XX",
}
_UNIVERSAL = {tag: upos for upos, tags in _UPOS.items() for tag in [upos, *tags.split()]}


def to_universal_tag(tag: str) -> str:
    """Return the usual universal (UPOS) tag for a Penn tag, or UNTAGGED for an unknown tag."""
    return _UNIVERSAL.get(tag, UNTAGGED)


@dataclass(frozen=True)
class TrainingData:
    """Tagged training text: its words, its distinct labels, and each token's label id."""

    words: TokenSequences
    labels: list[Label]
    label_ids: Array

    @classmethod
    def of(cls, sentences: Sequence[Sentence], source: str) -> "TrainingData":
        """Convert tagged sentences to arrays. `source` names the input in errors.

        A token with no universal tag gets the usual one for its Penn tag.
        """
        pairs = [
            (tag, to_universal_tag(tag) if upos == UNTAGGED else upos)
            for sentence in sentences
            for tag, upos in zip(
                sentence.tags, sentence.upos or [UNTAGGED] * len(sentence.tags), strict=True
            )
        ]
        labels = sorted(set(pairs))
        if labels == [(UNTAGGED, UNTAGGED)] or len(labels) > MOST_LABELS:
            raise InputError(
                f"{source}: a tagger needs from 1 to {MOST_LABELS:,} distinct tags; check the tag "
                f"columns, or train on {argument('--tags upos')}"
            )
        numbers = {label: number for number, label in enumerate(labels)}
        label_ids = np.array([numbers[pair] for pair in pairs], np.int32)
        return cls(TokenSequences.of(sentence.words for sentence in sentences), labels, label_ids)


@dataclass(frozen=True)
class TagCounts:
    """The counts of the labels that each string had, as a sparse matrix in CSR form.

    Each string has a row, whose entries are sorted with the most frequent label first.
    """

    strings: WordTable
    offsets: I64
    labels: Array
    counts: U32

    @classmethod
    def of(cls, strings: WordTable, tokens: Array, label_ids: Array) -> "TagCounts":
        """Count each token's label for its string. `tokens` index `strings`, which may repeat."""
        builder = WordTableBuilder()
        rows = builder.add(strings.word_list)[tokens].astype(np.int64)
        pairs, firsts, counts = np.unique(
            rows << 16 | label_ids, return_index=True, return_counts=True
        )
        order = np.lexsort([firsts, -counts, pairs >> 16])
        distinct = builder.finish()
        offsets = offsets_of(np.bincount(pairs >> 16, minlength=len(distinct)))
        return cls(
            distinct, offsets, pairs[order].astype(np.uint16), counts[order].astype(np.uint32)
        )

    def count_matrix(self, rows: U32, main_tag_ids: Array) -> Array:
        """Return a dense matrix of the counts in these rows, with a column for each main tag.

        `main_tag_ids` gives each label's main tag. A MISSING row gives zeros.
        """
        found = np.flatnonzero(rows != MISSING)
        sizes = np.diff(self.offsets)[rows[found]]
        shifts = self.offsets[rows[found]] - offsets_of(sizes)[:-1]
        entries = np.repeat(shifts, sizes) + np.arange(sizes.sum())
        table = np.zeros((len(rows), main_tag_ids.max() + 1))
        cells = np.repeat(found, sizes), main_tag_ids[self.labels[entries]]
        np.add.at(table, cells, self.counts[entries])
        return table

    @cached_property
    def entry_rows(self) -> I64:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.strings)), np.diff(self.offsets))

    def row_tag_keys(self, main_tag_ids: Array) -> Array:
        """Return `row << 16 | main tag` for each entry, given each label's main tag."""
        pairs: Array = self.entry_rows << 16 | main_tag_ids[self.labels]
        return pairs

    def has(self, words: TokenSequences) -> Mask:
        """Return a mask of the word types that are among the strings, exactly as written."""
        return np.not_equal(self.strings.ids(words.types.word_list), MISSING)

    def rows_of(self, words: TokenSequences) -> U32:
        """Return the row of each word type as written, or else in lower case, or else MISSING."""
        rows = self.strings.ids(words.types.word_list)
        return np.where(rows == MISSING, self.strings.ids(words.lower), rows)

    def arrays(self, name: str) -> dict[str, Array]:
        """Return the arrays that store these counts in a container, under the prefix `name`."""
        sizes = np.diff(self.offsets).astype(np.uint16)
        counted = {
            f"{name}.sizes": sizes,
            f"{name}.labels": self.labels,
            f"{name}.counts": self.counts,
        }
        return self.strings.arrays(name) | counted

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], name: str, label_count: int) -> "TagCounts":
        """Rebuild the counts from the result of `arrays`, or raise ValueError if invalid."""
        strings = WordTable.from_arrays(arrays, name)
        offsets = offsets_of(arrays[f"{name}.sizes"])
        labels, counts = arrays[f"{name}.labels"], arrays[f"{name}.counts"]
        fits = (
            len(offsets) == len(strings) + 1
            and len(labels) == len(counts)
            and are_offsets(offsets, len(labels))
        )
        if not fits or labels.max(initial=0) >= label_count:
            raise ValueError("the tag counts have the wrong sizes")
        return cls(strings, offsets, labels, counts)


def main_tags(labels: Sequence[Label]) -> tuple[list[str], Array]:
    """Return the distinct main tags, and the index of each label's main tag among them.

    A label's main tag is its language-specific tag if it has one, and otherwise its universal tag.
    """
    tags = [upos if tag == UNTAGGED else tag for tag, upos in labels]
    distinct = sorted(set(tags))
    return distinct, np.array([distinct.index(tag) for tag in tags])


def choose_labels(tags: Array, rows: U32, lexicon: TagCounts, main_tag_ids: Array) -> Array:
    """Return the id of a full label for each token, given its main tag.

    Of the labels with that main tag, the one that the token's word had most often is chosen. If the
    word never had the tag, the commonest such label is. `rows` are the tokens' rows in the lexicon,
    and `main_tag_ids` gives each label's main tag.
    """
    totals = np.bincount(lexicon.labels, lexicon.counts, len(main_tag_ids))
    usual = np.zeros(main_tag_ids.max() + 1, np.int32)
    rarest_first = np.argsort(totals, kind="stable")
    usual[main_tag_ids[rarest_first]] = rarest_first
    keys, firsts = np.unique(lexicon.row_tag_keys(main_tag_ids), return_index=True)
    wanted = rows.astype(np.int64) << 16 | tags
    indexes = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[indexes] == wanted, lexicon.labels[firsts[indexes]], usual[tags])
