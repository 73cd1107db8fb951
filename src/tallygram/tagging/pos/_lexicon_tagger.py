"""The tagger that looks each word up, and then applies eight rules in the manner of Brill's."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tallygram.basics._arrays import Array, Mask
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.errors import InputError, warn
from tallygram.reading.core._headers import find_header
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import Decoding, text_lines
from tallygram.reading.lists._conllu import Sentence
from tallygram.reading.lists._delimited import cells_of
from tallygram.storage._compression import inner_suffix
from tallygram.tagging.pos._training_data import (
    Label,
    TagCounts,
    TrainingData,
    choose_labels,
    main_tags,
    to_universal_tag,
)
from tallygram.tagging.sequence._words import TokenSequences

RULE_TAGS = ("NN", "NNP", "CD", "VBN", "RB", "JJ", "VB", "NNS", "VBG")
_HEADER = re.compile(r"(?i)\s*words?\s+tags?\s*$")
_ENTRY = re.compile(r"\s*\S+\s+[^\sa-z]+(\s|$)")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*%?")


@dataclass(frozen=True)
class LexiconModel:
    """Gives each word its likeliest tag, and then corrects some by rules.

    The rules are for Penn tags, and apply only if the lexicon has a noun, verb, determiner or
    adjective tag of Penn's.
    """

    labels: Sequence[Label]
    lexicon: TagCounts

    @classmethod
    def train(cls, gold: TrainingData) -> "LexiconModel":
        """Count each word's tags."""
        tags = {tag for tag, _ in gold.labels}
        penn = any(
            tag.startswith(("NN", "VB", "DT", "JJ")) and to_universal_tag(tag) != "_"
            for tag in tags
        )
        added = [(tag, to_universal_tag(tag)) for tag in RULE_TAGS if penn and tag not in tags]
        return cls(
            [*gold.labels, *added],
            TagCounts.of(gold.words.types, gold.words.tokens, gold.label_ids),
        )

    def knows(self, words: TokenSequences) -> Mask:
        """Return a mask of the word types that were in the training text."""
        return self.lexicon.has(words)

    def tag(self, words: TokenSequences) -> Array:
        """Return the label id of each token.

        A word that is not listed, even in lower case, is a noun, or a proper noun if capitalised.
        In a tag set other than Penn's it gets the tag that most words have.
        """
        names, main_tag_ids = main_tags(self.labels)
        rows = self.lexicon.rows_of(words)
        likeliest = self._most_frequent_tags(main_tag_ids)
        has_rules = set(RULE_TAGS) <= set(names)
        if has_rules:
            nouns = [names.index("NNP" if word[:1].isupper() else "NN") for word in words.types]
            guesses = np.array(nouns, int)
        else:
            guesses = np.array(np.bincount(likeliest).argmax())
        tags = np.where(rows == MISSING, guesses, likeliest.take(rows, mode="clip"))[words.tokens]
        if has_rules:
            _apply_rules(tags, names, words)
        return choose_labels(tags, rows[words.tokens], self.lexicon, main_tag_ids)

    def _most_frequent_tags(self, main_tag_ids: Array) -> Array:
        """Return each word's most frequent main tag. A tie goes to the tag listed first."""
        lexicon = self.lexicon
        _, indexes = np.unique(lexicon.row_tag_keys(main_tag_ids), return_inverse=True)
        order = np.lexsort([-np.bincount(indexes, lexicon.counts)[indexes], lexicon.entry_rows])
        tags: Array = main_tag_ids[lexicon.labels[order.take(lexicon.offsets[:-1], mode="clip")]]
        return tags

    def serialize(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the metadata and the arrays that store this model in a container."""
        return {}, self.lexicon.arrays("lexicon")

    @classmethod
    def from_saved(
        cls, labels: Sequence[Label], _: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> "LexiconModel":
        """Rebuild a model from the result of `serialize`, or raise ValueError if it is invalid."""
        lexicon = TagCounts.from_arrays(arrays, "lexicon", len(labels))
        if not len(lexicon.labels):
            raise ValueError("the lexicon is empty")
        return cls(labels, lexicon)


def _apply_rules(tags: Array, names: list[str], words: TokenSequences) -> None:
    """Correct the Penn tags in place with the eight transformation rules.

    `tags` are indexes into `names`. No rule adds or removes a DT, so each rule can be applied to
    all the tokens in one step.
    """
    lower = list(WordTable(words.lower))

    def has_tag(pattern: str) -> Array:
        return np.array([bool(re.fullmatch(pattern, name)) for name in names])[tags]

    def has_spelling(pattern: str | re.Pattern[str]) -> Array:
        matches = map(re.compile(pattern).fullmatch, lower)
        return np.array([bool(match) for match in matches], bool)[words.tokens]

    def follows(mask: Array) -> Array:
        shifted = np.append(False, mask)
        shifted[words.sentences] = False
        return shifted[:-1]

    tags[has_tag("VB[DP]?") & follows(has_tag("DT"))] = names.index("NN")
    tags[has_tag("NN.*") & has_spelling(_NUMBER)] = names.index("CD")
    tags[has_tag("NN.*") & has_spelling(".*ed")] = names.index("VBN")
    tags[has_spelling(".*ly")] = names.index("RB")
    tags[has_tag("NNS?") & has_spelling(".*al")] = names.index("JJ")
    tags[has_tag("NN.*") & follows(has_spelling("would"))] = names.index("VB")
    tags[has_tag("NN") & has_spelling(".*s")] = names.index("NNS")
    tags[has_tag("NNS?") & has_spelling(".*ing")] = names.index("VBG")


def read_lexicon(path: str, decoding: Decoding) -> LexiconModel:
    """Read a lexicon file with lines of `word TAG TAG...`, likeliest tag first.

    A line with no tag is skipped, with a warning.
    """
    entries, tagless = [], []
    lines = list(enumerate(text_lines(path, decoding), 1))
    if inner_suffix(path) == ".csv":
        delimiter = max(",;", key="".join(line for _, line in lines).count)
        lines = [(number, " ".join(cells_of(line, delimiter))) for number, line in lines]
    texts = (line for _, line in lines)
    if found := find_header(texts, _HEADER.match, lambda line, _: _ENTRY.match(line)):
        del lines[: found[0]]
    for number, line in lines:
        if _HEADER.match(line):
            continue
        word, *tags = line.split() or [""]
        if word and not tags:
            tagless.append(f"line {number}: {word[:60]!r} has no tag")
        entries.append(Sentence(words=[word] * len(tags), tags=tags))
    name = display_name(path)
    if not any(entry.words for entry in entries):
        fault = "no line has a tag" if tagless else "it is empty"
        raise InputError(f"{name}: {fault}; give lines of `word TAG TAG...`")
    if tagless:
        others = f", like {len(tagless) - 1:,} more such" if len(tagless) > 1 else ""
        warn(f"{name}, {tagless[0]} and is skipped{others}; write `word TAG`")
    return LexiconModel.train(TrainingData.of(entries, name))
