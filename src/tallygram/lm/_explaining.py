"""Shows, a word at a time, how a model came to a sentence's probability."""

from collections.abc import Iterator, Sequence

import numpy as np

from tallygram._table import Table
from tallygram.corpus._vocabulary import MISSING
from tallygram.errors import _check_range
from tallygram.lm._counts import Source, ids_in, levels_of, opened
from tallygram.lm._model import LanguageModel
from tallygram.ngrams._counting import Counts
from tallygram.ngrams._symbols import UNK
from tallygram.reading._documents import no_text

_COLUMNS = (
    *("context", "word", "count", "context_count", "mle", "order", "probability"),
    *("discount_factor", "rank", "likelier"),
)


def explain(
    model: LanguageModel, text: str, corpus: Source | None = None, *, alternatives: int = 3
) -> Table:
    """A row for each token of the text.

    The columns are the `context` h and the `word` w; `count` C(h,w), `context_count` C(h) and
    their ratio, the `mle`; the `order` of the n-gram that was used; its `probability`; the
    `discount_factor`, mle / probability; the word's `rank` after h; and the best `likelier` words.
    A model keeps no counts, so those four columns need the `corpus` that it was trained on.
    """
    _check_range("alternatives", alternatives, 0)
    levels = None
    if corpus is not None:
        source = opened(corpus, model.tokenizer)
        ids = ids_in(model.vocabulary, model.tokenizer, source._types())
        levels = levels_of(source, ids, len(model.vocabulary), model.order, model._backoff.closed)
    rows = list(_rows(model, text, levels, alternatives))
    if not rows:
        raise no_text("the sentence")
    return Table.from_rows(_COLUMNS, rows)


def _rows(
    model: LanguageModel, text: str, levels: Sequence[Counts] | None, alternatives: int
) -> Iterator[tuple[object, ...]]:
    history = ["<s>"]
    for scored in model.score_words(text):
        context = history[max(0, len(history) - model.order + 1) :]
        *before, word = model._ids([*context, scored.word])
        log10 = model._backoff.distribution(before)
        probability = float(10 ** np.float64(log10[word]))
        better = log10 > log10[word]
        better[UNK] = False
        ahead = int(better.sum())
        likelier = model.vocabulary._spell(
            model._backoff.likeliest(before, min(alternatives, ahead))[0]
        )
        count, whole = (None, None) if levels is None else _counts(levels, before, word)
        mle = count / whole if count is not None and whole else None
        factor = mle / probability if mle is not None and probability else None
        yield (
            *(" ".join(context), scored.word, count, whole, mle, scored.order, probability),
            *(factor, ahead + 1, " ".join(likelier)),
        )
        history = ["<s>"] if scored.word == "</s>" else [*context, scored.word]


def _counts(levels: Sequence[Counts], context: Sequence[int], word: int) -> tuple[int, int]:
    """C(h,w) and C(h)."""
    node = np.zeros(1, np.uint32)
    for level, earlier in zip(levels, context, strict=False):
        node = level.find(node, np.array([earlier], np.uint32))
    if node[0] == MISSING:
        return 0, 0
    level = levels[len(context)]
    followers = slice(level.starts[node[0]], level.starts[node[0] + 1])
    counts = level.counts[followers]
    return int(counts[level.words[followers] == word].sum()), int(counts.sum())
