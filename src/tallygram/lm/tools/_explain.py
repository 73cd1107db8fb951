"""Shows, a word at a time, how a model came to a sentence's probability."""

from collections.abc import Iterator, Sequence

import numpy as np

from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.errors import OptionError, argument, check_range
from tallygram.lm._model import LanguageModel, check_model
from tallygram.lm.estimation._counts import (
    VocabularyRule,
    corpus_or_counts,
    count_predictable_words,
    look_up_word_ids,
    make_level_counter,
    training_types,
)
from tallygram.lm.query._context_ids import word_ids
from tallygram.lm.smoothing._good_turing import Spectrum
from tallygram.ngrams._association import pmi, t_score
from tallygram.ngrams._count import Counts
from tallygram.ngrams._counts_file import CountsFile
from tallygram.ngrams._symbols import BOS, EOS, UNK
from tallygram.reading._source_of import Texts, source_of_string
from tallygram.reading.core._source import make_no_text_error
from tallygram.tables._table import Table

_COLUMNS = (
    *("context", "word", "count", "context_count", "mle", "order", "probability"),
    *("discount_factor", "rank", "likelier", "c_star", "good_turing", "pmi", "t"),
)
# Textbooks re-estimate only the counts below this, since N(c) is too sparse further on.
_MIN_RELIABLE_COUNT = 10


def explain(
    model: LanguageModel,
    text: str,
    corpus: Texts | CountsFile | None = None,
    *,
    alternatives: int = 3,
) -> Table:
    """Show, a token at a time, how the model came to a text's probability.

    Args:
        model: the language model.
        text: one or more sentences.
        corpus: the text (docs/python.md) or `CountsFile` that the model was trained on. A model
            keeps no counts, so without this the columns made from counts are None.
        alternatives: the most words to list in `likelier`.

    Returns:
        A row per token, with the `context` h and the `word` w; `count` C(h,w), `context_count` C(h)
        and their ratio, the `mle`; the `order` of the n-gram that was used; its `probability`;
        the `discount_factor`, mle / probability; the word's `rank` after h; and the best
        `likelier` words.

        Four more are the textbook's figures, whatever the model's smoothing. `c_star` is Turing's
        (c + 1) N(c + 1) / N(c), or c itself from 10 up and where N(c + 1) is 0; `good_turing` is
        c* / C(h). `pmi` and `t` are for w and the word before it, from their plain counts and the
        number of tokens; see `association`.

    Raises:
        InputError: the text is empty, or the corpus cannot be read.
        OptionError: `alternatives` is negative, or the model has no sentence marks.

    Example:
        >>> texts = ["the cat sat", "the cat ran", "the dog ran"]
        >>> row = tg.lm.explain(tg.lm.train(texts, 2, "laplace"), "the dog", texts)[1]
        >>> row.word, row.count, row.context_count, round(row.probability, 3), row.likelier
        ('dog', 1, 3, 0.2, 'cat')
    """
    check_range("alternatives", alternatives, 0)
    check_model(model)
    store = model._data.store
    if not model._data.has_sentence_marks:
        raise OptionError(
            "this model has no sentence marks to explain from; use "
            f"`{argument('lm score --words', 'score_words')}`"
        )
    counts = None
    if corpus is not None:
        source = corpus_or_counts(corpus, model.tokenizer)
        ids = look_up_word_ids(store.vocabulary, model.tokenizer, training_types(source))
        left_out = VocabularyRule(closed=store.closed).left_out
        count = make_level_counter(source, ids, len(store.vocabulary), model.order, left_out)
        counts = _TrainingCounts(count(), count_predictable_words(store.vocabulary, store.closed))
    rows = list(_explain_tokens(model, text, counts, alternatives))
    if not rows:
        raise make_no_text_error("the sentence")
    return Table.from_rows(_COLUMNS, rows)


def _explain_tokens(
    model: LanguageModel, text: str, counts: "_TrainingCounts | None", alternatives: int
) -> Iterator[tuple[object, ...]]:
    """Yield a row of `_COLUMNS` for each token of the text, and for each sentence's `</s>`."""
    store, history = model._data.store, ["<s>"]
    for scored in model.score_words(source_of_string(text)):
        context = history[max(0, len(history) - model.order + 1) :]
        *before, word = word_ids(model._data, [*context, scored.word])
        log10 = store.distribution(before)
        probability = float(10 ** np.float64(log10[word]))
        better = log10 > log10[word]
        better[UNK] = False
        n_likelier = int(better.sum())
        likelier = store.vocabulary.spell(store.likeliest(before, min(alternatives, n_likelier))[0])
        count, context_count = counts.look_up_counts(before, word) if counts else (None, None)
        mle = count / context_count if count is not None and context_count else None
        factor = mle / probability if mle is not None and probability else None
        c_star = counts.estimate_c_star(before, word) if counts else None
        good_turing = c_star / context_count if c_star is not None and context_count else None
        scores = counts.measure_association(before[-1], word) if counts and before else (None, None)
        yield (
            *(" ".join(context), scored.word, count, context_count, mle, scored.order, probability),
            *(factor, n_likelier + 1, " ".join(likelier), c_star, good_turing, *scores),
        )
        history = ["<s>"] if scored.word == "</s>" else [*context, scored.word]


class _TrainingCounts:
    """The training text's n-grams, over a vocabulary of `size` words that can be predicted."""

    def __init__(self, levels: Sequence[Counts], size: int) -> None:
        self._levels, self._size = levels, size
        self._spectra = [Spectrum.of(level.counts) for level in levels]
        self._tokens = int(levels[0].counts.sum()) - int(levels[0].counts[EOS])

    def look_up_counts(self, context: Sequence[int], word: int) -> tuple[int, int]:
        """Return C(h,w) and C(h): the training counts of the n-gram and of its context."""
        node = np.zeros(1, np.uint32)
        for level, earlier in zip(self._levels, context, strict=False):
            node = level.find(node, np.array([earlier], np.uint32))
        if node[0] == MISSING:
            return 0, 0
        level = self._levels[len(context)]
        followers = slice(level.starts[node[0]], level.starts[node[0] + 1])
        counts = level.counts[followers]
        return int(counts[level.words[followers] == word].sum()), int(counts.sum())

    def estimate_c_star(self, context: Sequence[int], word: int) -> float | None:
        """Return Turing's c* for the n-gram, or its plain count where N(c) is too sparse."""
        count, spectrum = self.look_up_counts(context, word)[0], self._spectra[len(context)]
        if not count:
            return spectrum.estimate_unseen(self._size, len(context) + 1)
        turing = float(spectrum.estimate_turing()[spectrum.counts.searchsorted(count)])
        return turing if turing and count < _MIN_RELIABLE_COUNT else float(count)

    def measure_association(
        self, first: int, second: int
    ) -> tuple[float, float] | tuple[None, None]:
        """Return the PMI and t-score of a bigram; None for both if unseen or it has a marker."""
        together = self.look_up_counts([first], second)[0]
        if not together or first == BOS or second == EOS:
            return None, None
        singles = self._levels[0].counts
        expected = int(singles[first]) * int(singles[second]) / self._tokens
        return float(pmi(together, expected)), float(t_score(together, expected))
