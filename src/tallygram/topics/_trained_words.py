"""Records a topic model's training words, so that it still works after the stemmer changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32, Array
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.storage._validation import check_types
from tallygram.text.unicode._canonical_form import unify_spelling
from tallygram.text.words._stemmer_fingerprints import stemmer_fingerprint
from tallygram.topics._bag_of_words import Bag, stems_of


@dataclass(frozen=True)
class TrainedWords:
    """The words that a model was trained on, and the stem that each had then.

    Attributes:
        rows: for each of the `words`, the index of its stem among the model's stems.
        stemmer: the fingerprint of the stemmer that gave those stems.
    """

    words: WordTable
    rows: U32
    stemmer: str

    @classmethod
    def of(cls, bag: Bag, stems: WordTable) -> "TrainedWords":
        """Record those words of the training bag whose stems are among the model's `stems`."""
        rows = stems.ids(bag.stems.word_list)[bag.stem_ids]
        kept = np.flatnonzero(rows != MISSING)
        return cls(bag.words.select(kept), rows[kept], stemmer_fingerprint(bag.language))

    def find_former_stems(self, stems: WordTable, language: str) -> "FormerStems":
        """Return the maps that undo any change in the stemmer since the model was trained.

        They lead from a training word, or its stem today, to its stem in the model's `stems`. They
        are empty if the stemmer is the same.
        """
        if self.stemmer == stemmer_fingerprint(language):
            return FormerStems()
        now = stems_of(self.words, language)
        changed = np.flatnonzero(stems.ids(now.vocabulary.word_list)[now.ids] != self.rows)
        former, present = stems.spell(self.rows[changed]), now.vocabulary.spell(now.ids[changed])
        return FormerStems(
            dict(zip(self.words.spell(changed), former, strict=True)),
            {new: old for new, old in zip(present, former, strict=True) if new not in stems},
        )

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the metadata and the arrays to save in a container."""
        return {"stemmer": self.stemmer}, self.words.arrays("words") | {"word_stems": self.rows}

    @classmethod
    def from_saved(
        cls, meta: Mapping[str, Any], arrays: Mapping[str, Array], stem_count: int
    ) -> "TrainedWords":
        """Restore the training words from the metadata and arrays that `saved` returned."""
        check_types(arrays, u4="word_stems")
        words, rows = WordTable.from_arrays(arrays, "words"), arrays["word_stems"]
        if len(words) != len(rows) or (rows >= stem_count).any():
            raise ValueError("the words are for other stems")
        return cls(words, rows, str(meta["stemmer"]))


@dataclass(frozen=True)
class FormerStems:
    """The stems that a model was trained with, where the installed stemmer gives others.

    Attributes:
        by_word: maps a training word to its former stem.
        by_stem: maps a current stem to the former one, which covers other forms of those words.
    """

    by_word: Mapping[str, str] = field(default_factory=dict)
    by_stem: Mapping[str, str] = field(default_factory=dict)

    def with_old_spellings(self, stems: WordTable) -> "FormerStems":
        """Return a copy that also maps normalized stems to the spellings that the model has.

        Version 0.1 kept ligatures and soft hyphens in its stems, but words now lose them.
        """
        pairs = ((unify_spelling(stem), stem) for stem in stems if not stem.isascii())
        respelt = {new: old for new, old in pairs if new not in stems}
        return FormerStems(self.by_word, respelt | dict(self.by_stem))

    def apply_to(self, bag: Bag) -> Bag:
        """Return the bag with its stems replaced by those that the model was trained with."""
        if not (self.by_word or self.by_stem):
            return bag
        pairs = zip(bag.words, bag.stems.spell(bag.stem_ids), strict=True)
        stems = [self.by_word.get(word) or self.by_stem.get(new, new) for word, new in pairs]
        return Bag(bag.counts, bag.words, bag.language, stems)
