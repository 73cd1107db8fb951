"""The default tagger: a perceptron that predicts language-specific and universal tags jointly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32, Array, Mask
from tallygram.tagging.pos._training_data import Label, TrainingData, main_tags
from tallygram.tagging.sequence._model import SequenceModel, Training, parse_templates
from tallygram.tagging.sequence._words import ATTRIBUTES, CLASSES, TokenSequences, WordClasses

# The attribute `tags` is the set of tags that the word had in training, ignoring case. `usual` is
# the commonest tag of the word exactly as it is written.
_ATTRIBUTE_NAMES = (*ATTRIBUTES, "tags", "usual")
_TEMPLATES = parse_templates("""
    , word, lower, prefix1, prefix2, prefix3, prefix4, suffix1, suffix2, suffix3, suffix4, suffix5,
    shape, tail, case suffix2, case case-1, case case+1, case-1 case case+1, case-2 case-1 case,
    lower-1, lower+1, lower-2, lower+2, lower-1 lower, lower lower+1, lower-2 lower-1,
    lower+1 lower+2, lower-1 lower+1, suffix2-1, suffix2+1, suffix3-1, suffix3+1, shape-1, shape+1,
    tags, tags case, tags-1, tags+1, tags+2, usual, usual+1, usual+1 usual+2, usual-2 usual-1,
    usual-1 usual+1, usual-1 usual usual+1, tags usual+1, tags usual-1, lower usual+1,
    lower usual-1, lower usual+1 usual+2, usual-2 usual, usual usual+2, usual-3 usual,
    lower-1 suffix2, lower-2 usual, lower-3 usual, lower-1 usual, lower+1 usual,
    usual+1 usual+2 usual+3
    """)
_WORD_CLASS_TEMPLATES = parse_templates("""
    coarse, middle, fine, middle case, capitals case, capitals case case-1, wordnet,
    wordnet suffix2, masc, masc case, field case, coarse-1, middle-1, fine-1, coarse+1, middle+1,
    fine+1, coarse-2, coarse+2, masc+1, wordnet+1, capitals+1 case+1 case, coarse-1 coarse,
    coarse coarse+1
    """)
TRAINING = Training(epochs=15, margin=100, dropout=0.15, min_weight=4.0)
_FOLDS = 10


@dataclass(frozen=True)
class PerceptronModel:
    """The perceptron tagger.

    Attributes:
        classes: what is known of words apart from the training text; see `CLASSES`.
        tag_sets: the attribute `tags`, by the hash of a word in lower case.
        usual_tags: the attribute `usual`, by the hash of a word as it is written.
    """

    labels: Sequence[Label]
    sequence: SequenceModel
    classes: WordClasses
    tag_sets: WordClasses
    usual_tags: WordClasses

    @classmethod
    def train(
        cls, gold: TrainingData, classes: WordClasses, settings: Training = TRAINING
    ) -> "PerceptronModel":
        """Train the tagger on tagged sentences.

        Each tenth of the text gets its `tags` and `usual` attributes from the other nine, so that
        the model meets unknown words in training as it will in use.
        """
        words, tags = gold.words, main_tags(gold.labels)[1][gold.label_ids]
        keys = [words.keys(name)[words.tokens] for name in ("lower", "word")]
        folds = np.arange(len(tags)) * _FOLDS // len(tags)
        extra = np.zeros((2, len(tags)), np.uint32)
        for fold in range(_FOLDS):
            inside = folds == fold
            for column, hashes, build_table in zip(
                extra, keys, (_build_tag_sets, _build_usual_tags), strict=True
            ):
                column[inside] = build_table(hashes[~inside], tags[~inside]).look_up(
                    hashes[inside]
                )[:, 0]
        columns = [
            np.unique(side, return_inverse=True)[1] for side in zip(*gold.labels, strict=True)
        ]
        parts = np.stack([columns[0], columns[1] + columns[0].max() + 1], 1).astype(np.int32)
        templates = _TEMPLATES + (_WORD_CLASS_TEMPLATES if len(classes.keys) else [])
        forbidden = np.zeros((len(parts) + 1,) * 2, np.float32)
        attributes = words.attributes(classes, *extra)
        sequence = SequenceModel.train(
            templates,
            _ATTRIBUTE_NAMES,
            attributes,
            words.sentences,
            gold.label_ids,
            parts,
            forbidden,
            settings,
        )
        return cls(
            gold.labels,
            sequence,
            classes,
            _build_tag_sets(keys[0], tags),
            _build_usual_tags(keys[1], tags),
        )

    def knows(self, words: TokenSequences) -> Mask:
        """Return a mask of the word types that were in the training text, with digits alike."""
        return np.not_equal(self.usual_tags.look_up(words.keys("word"))[:, 0], 0)

    def tag(self, words: TokenSequences) -> Array:
        """Return the id of the best label for each token."""
        sets, usual = (
            self.tag_sets.look_up(words.keys("lower")),
            self.usual_tags.look_up(words.keys("word")),
        )
        attributes = words.attributes(self.classes, sets[words.tokens, 0], usual[words.tokens, 0])
        return self.sequence.predict(attributes, words.sentences)

    def serialize(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the metadata and the arrays that store this model in a container."""
        meta, arrays = self.sequence.serialize()
        lists = self.tag_sets.arrays("tag_sets") | self.usual_tags.arrays("usual_tags")
        return meta, arrays | self.classes.arrays("classes") | lists

    @classmethod
    def from_saved(
        cls, labels: Sequence[Label], meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> "PerceptronModel":
        """Rebuild a model from the result of `serialize`, or raise ValueError if it is invalid."""
        sequence = SequenceModel.from_saved(meta, arrays)
        if tuple(sequence.names) != _ATTRIBUTE_NAMES or len(sequence.parts) != len(labels):
            raise ValueError("the attributes or labels are not the model's")
        widths = {"classes": len(CLASSES), "tag_sets": 1, "usual_tags": 1}
        return cls(
            labels, sequence, *(WordClasses.from_arrays(arrays, *item) for item in widths.items())
        )


def _count_word_tag_pairs(keys: U32, tags: Array) -> tuple[U32, Array, Array, Array]:
    """Count the distinct pairs of a word's hash and a tag.

    Returns the distinct hashes and, for each pair, the index of its hash, its tag and its count.
    """
    pairs, counts = np.unique(keys.astype(np.int64) << 16 | tags, return_counts=True)
    distinct, word_indexes = np.unique(pairs >> 16, return_inverse=True)
    return distinct.astype(np.uint32), word_indexes, pairs & 0xFFFF, counts


def _build_tag_sets(keys: U32, tags: Array) -> WordClasses:
    """Return a table from each word to a hash of the tags that make up 5% or more of its uses."""
    distinct, word_indexes, tags, counts = _count_word_tag_pairs(keys, tags)
    common = 20 * counts >= np.bincount(word_indexes, counts)[word_indexes] if len(keys) else False
    codes = np.zeros(len(distinct), np.uint32)
    np.add.at(codes, word_indexes, (common * (tags + 7) ** 5 * 2654435761 >> 7).astype(np.uint32))
    return WordClasses(distinct, (codes % 65535 + 1).astype(np.uint16)[:, None])


def _build_usual_tags(keys: U32, tags: Array) -> WordClasses:
    """Return a table from each word to the id of its commonest tag, plus one."""
    distinct, word_indexes, tags, counts = _count_word_tag_pairs(keys, tags)
    order = np.lexsort([-counts, word_indexes])
    best = tags[order[word_indexes.searchsorted(np.arange(len(distinct)))]]
    return WordClasses(distinct, (best + 1).astype(np.uint16)[:, None])
