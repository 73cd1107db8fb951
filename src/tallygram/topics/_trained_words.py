"""The words behind a topic model's stems, which let it outlast a change of stemmer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32, Array
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.storage._validation import check_types
from tallygram.text.unicode._canonical_form import one_spelling
from tallygram.text.words._stemmer_fingerprints import stemmer_fingerprint
from tallygram.topics._bag_of_words import Bag, stems_of


@dataclass(frozen=True)
class TrainedWords:
    """Each of the training text's `words` had the model's stem in its entry of `rows`.

    `stemmer` is the fingerprint of the stemmer that gave those stems.
    """

    words: WordTable
    rows: U32
    stemmer: str

    @classmethod
    def of(cls, bag: Bag, stems: WordTable) -> "TrainedWords":
        """The bag's words whose stems a model has kept."""
        rows = stems.ids(bag.stems.word_list)[bag.stem_ids]
        kept = np.flatnonzero(rows != MISSING)
        return cls(bag.words.select(kept), rows[kept], stemmer_fingerprint(bag.language))

    def former_stems(self, stems: WordTable, language: str) -> "FormerStems":
        """Where the installed stemmer departs from the model's `stems`."""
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
        """For a container's header, and its arrays."""
        return {"stemmer": self.stemmer}, self.words.arrays("words") | {"word_stems": self.rows}

    @classmethod
    def from_saved(
        cls, meta: Mapping[str, Any], arrays: Mapping[str, Array], stem_count: int
    ) -> "TrainedWords":
        """The reverse of `saved`."""
        check_types(arrays, u4="word_stems")
        words, rows = WordTable.from_arrays(arrays, "words"), arrays["word_stems"]
        if len(words) != len(rows) or (rows >= stem_count).any():
            raise ValueError("the words are for other stems")
        return cls(words, rows, str(meta["stemmer"]))


@dataclass(frozen=True)
class FormerStems:
    """A model's stems `by_word`, for training words; and `by_stem`, for their other forms."""

    by_word: Mapping[str, str] = field(default_factory=dict)
    by_stem: Mapping[str, str] = field(default_factory=dict)

    def with_old_spellings(self, stems: WordTable) -> "FormerStems":
        """Version 0.1 kept ligatures and soft hyphens in its stems, which words now lose."""
        pairs = ((one_spelling(stem), stem) for stem in stems if not stem.isascii())
        respelt = {new: old for new, old in pairs if new not in stems}
        return FormerStems(self.by_word, respelt | dict(self.by_stem))

    def restored(self, bag: Bag) -> Bag:
        """The bag with the stems that the model knows its words by."""
        if not (self.by_word or self.by_stem):
            return bag
        pairs = zip(bag.words, bag.stems.spell(bag.stem_ids), strict=True)
        stems = [self.by_word.get(word) or self.by_stem.get(new, new) for word, new in pairs]
        return Bag(bag.counts, bag.words, bag.language, stems)
