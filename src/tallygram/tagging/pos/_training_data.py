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

# A language's own tag, such as Penn's, and the universal one. Either may be UNTAGGED.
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


def universal(tag: str) -> str:
    """The usual UPOS of a Penn tag."""
    return _UNIVERSAL.get(tag, UNTAGGED)


@dataclass(frozen=True)
class Gold:
    """Words, and each token's place among the distinct labels."""

    words: TokenSequences
    labels: list[Label]
    answers: Array

    @classmethod
    def of(cls, sentences: Sequence[Sentence], source: str) -> "Gold":
        """Text with no UPOS gets the usual one for each Penn tag."""
        pairs = [
            (tag, universal(tag) if upos == UNTAGGED else upos)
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
        answers = np.array([numbers[pair] for pair in pairs], np.int32)
        return cls(TokenSequences.of(sentence.words for sentence in sentences), labels, answers)


@dataclass(frozen=True)
class TagCounts:
    """For each string, the labels that it had, most frequent first, and how often: rows of CSR."""

    strings: WordTable
    offsets: I64
    labels: Array
    counts: U32

    @classmethod
    def of(cls, strings: WordTable, tokens: Array, answers: Array) -> "TagCounts":
        """Count pairs of a string's place and a label. `strings` may have repeats."""
        builder = WordTableBuilder()
        rows = builder.add(strings.word_list)[tokens].astype(np.int64)
        pairs, firsts, counts = np.unique(
            rows << 16 | answers, return_index=True, return_counts=True
        )
        order = np.lexsort([firsts, -counts, pairs >> 16])
        distinct = builder.finish()
        offsets = offsets_of(np.bincount(pairs >> 16, minlength=len(distinct)))
        return cls(
            distinct, offsets, pairs[order].astype(np.uint16), counts[order].astype(np.uint32)
        )

    def dense(self, rows: U32, groups: Array) -> Array:
        """The counts of these rows, or zeros for MISSING, summed by each label's group."""
        found = np.flatnonzero(rows != MISSING)
        sizes = np.diff(self.offsets)[rows[found]]
        shifts = self.offsets[rows[found]] - offsets_of(sizes)[:-1]
        entries = np.repeat(shifts, sizes) + np.arange(sizes.sum())
        table = np.zeros((len(rows), groups.max() + 1))
        cells = np.repeat(found, sizes), groups[self.labels[entries]]
        np.add.at(table, cells, self.counts[entries])
        return table

    @cached_property
    def owners(self) -> I64:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.strings)), np.diff(self.offsets))

    def pairs(self, groups: Array) -> Array:
        """For each entry, one number for its row and its label's group: row << 16 | group."""
        pairs: Array = self.owners << 16 | groups[self.labels]
        return pairs

    def has(self, words: TokenSequences) -> Mask:
        """Which of the types are among the strings, just as they are written."""
        return np.not_equal(self.strings.ids(words.types.word_list), MISSING)

    def rows_of(self, words: TokenSequences) -> U32:
        """Each type's row as it is written, or else in lower case, or else MISSING."""
        rows = self.strings.ids(words.types.word_list)
        return np.where(rows == MISSING, self.strings.ids(words.lower), rows)

    def arrays(self, name: str) -> dict[str, Array]:
        """For a container."""
        sizes = np.diff(self.offsets).astype(np.uint16)
        counted = {
            f"{name}.sizes": sizes,
            f"{name}.labels": self.labels,
            f"{name}.counts": self.counts,
        }
        return self.strings.arrays(name) | counted

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], name: str, label_count: int) -> "TagCounts":
        """The reverse of `arrays`."""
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
    """The distinct tags, a language's own if it has them; and each label's place among them."""
    tags = [upos if tag == UNTAGGED else tag for tag, upos in labels]
    distinct = sorted(set(tags))
    return distinct, np.array([distinct.index(tag) for tag in tags])


def labels_for(tags: Array, rows: U32, lexicon: TagCounts, groups: Array) -> Array:
    """Turn each token's main tag into a whole label.

    Of the labels with that tag, it is the one that the token's word had most often; or, if the word
    never had the tag, the commonest of all. `rows` are the tokens' rows in the lexicon, and
    `groups` gives each label's main tag.
    """
    totals = np.bincount(lexicon.labels, lexicon.counts, len(groups))
    usual = np.zeros(groups.max() + 1, np.int32)
    rarest_first = np.argsort(totals, kind="stable")
    usual[groups[rarest_first]] = rarest_first
    keys, firsts = np.unique(lexicon.pairs(groups), return_index=True)
    wanted = rows.astype(np.int64) << 16 | tags
    places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, lexicon.labels[firsts[places]], usual[tags])
