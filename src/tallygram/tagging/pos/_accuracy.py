"""Measures a tagger's tags and lemmas against those of tagged text."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tallygram.basics._arrays import Array, Mask
from tallygram.errors import InputError
from tallygram.reading.lists._conllu import Sentence
from tallygram.tables._table import Table
from tallygram.tagging.pos._lemmatizer import Lemmatize
from tallygram.tagging.pos._training_data import UNTAGGED
from tallygram.text.unicode._canonical_form import unify_spelling


@dataclass(frozen=True)
class TaggerScores:
    """Accuracies as fractions; None for a kind of tag that the gold text lacks.

    Attributes:
        xpos, upos: the accuracy of the language's own tags, and of the universal ones.
        xpos_unknown, upos_unknown: the same on the `unknown` tokens alone.
        tokens: the number of tokens.
        unknown: how many of them have a word that was not in training.
        confusions: the `gold` tag, the `predicted` one and the `count`, commonest first.
        lemma: the accuracy of the lemmas, with their case, when made from the predicted tags.
    """

    xpos: float | None
    upos: float | None
    xpos_unknown: float | None
    upos_unknown: float | None
    tokens: int
    unknown: int
    confusions: Table
    lemma: float | None = None


class _TagComparison:
    """Each token's gold and predicted tag, of one kind: the language's own, or the universal.

    Attributes:
        judged: the tokens that have a gold tag; none if the tagger gives no tags of this kind.
    """

    def __init__(self, gold: list[str], predicted: Array) -> None:
        self.gold, self.predicted = np.array(gold), predicted
        self.judged: Mask = (self.gold != UNTAGGED) & (predicted != UNTAGGED).any()

    def accuracy(self, among: Mask | bool = True) -> float | None:
        """Return the accuracy on the tokens in the mask `among`, or None if none is judged."""
        chosen = self.judged & among
        return float((self.gold == self.predicted)[chosen].mean()) if chosen.any() else None

    def confusions(self) -> Table:
        """Return the count of each pair of a gold tag and a wrong prediction, commonest first."""
        wrong = self.judged & (self.gold != self.predicted)
        pairs = Counter(zip(self.gold[wrong].tolist(), self.predicted[wrong].tolist(), strict=True))
        rows = [(*pair, count) for pair, count in pairs.most_common()]
        return Table.from_rows(("gold", "predicted", "count"), rows)


def score_predictions(
    sentences: Sequence[Sentence],
    predicted: Array,
    unknown: Mask,
    lemmatizer: Callable[[], Lemmatize | None],
    source: str,
) -> TaggerScores:
    """Compare a tagger's answers with the sentences' own annotation.

    Args:
        predicted: two rows, with each token's own tag and its universal tag.
        unknown: which tokens have a word that was not in training.
        lemmatizer: loads the tagger's lemmatizer. It is called only if the text has lemmas.
        source: the name of the input in error messages.
    """
    gold_upos = [tag for s in sentences for tag in s.upos or [UNTAGGED] * len(s.tags)]
    xpos = _TagComparison([tag for s in sentences for tag in s.tags], predicted[0])
    upos = _TagComparison(gold_upos, predicted[1])
    if not xpos.judged.any() and not upos.judged.any():
        raise InputError(f"{source}: it has no tags of the kind that the tagger gives")
    return TaggerScores(
        xpos=xpos.accuracy(),
        upos=upos.accuracy(),
        xpos_unknown=xpos.accuracy(unknown),
        upos_unknown=upos.accuracy(unknown),
        tokens=len(unknown),
        unknown=int(unknown.sum()),
        confusions=(xpos if xpos.judged.any() else upos).confusions(),
        lemma=_lemma_accuracy(sentences, predicted, lemmatizer),
    )


def _lemma_accuracy(
    sentences: Sequence[Sentence], predicted: Array, lemmatizer: Callable[[], Lemmatize | None]
) -> float | None:
    """Return the share of gold lemmas that are matched, or None without lemmas or lemmatizer."""
    words = [word for sentence in sentences for word in sentence.words]
    gold = [lemma for s in sentences for lemma in s.lemmas or [UNTAGGED] * len(s.words)]
    rows = [row for row in zip(gold, words, *predicted.tolist(), strict=True) if row[0] != UNTAGGED]
    if not rows or not (lemmatize := lemmatizer()):
        return None
    return sum(lemmatize(*token) == unify_spelling(lemma) for lemma, *token in rows) / len(rows)
