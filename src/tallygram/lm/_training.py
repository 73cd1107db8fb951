"""From counts to a language model: smooth, prune, pack."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from tallygram._arrays import F32, U32, Array, Mask
from tallygram._progress import note_stage
from tallygram._threads import over_ranges
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.errors import OptionError, _check_choice, _check_range
from tallygram.lm._backoff import BackoffModel
from tallygram.lm._counts import (
    Counted,
    Source,
    VocabularyRule,
    count_source,
    marked_sentences,
    opened,
)
from tallygram.lm._model import LanguageModel
from tallygram.lm._packing import Weights, pack
from tallygram.lm.smoothing import _backed_off, _estimate, _flat, _interpolated, _kneser_ney
from tallygram.lm.smoothing._job import Estimates, Job, Parameters
from tallygram.ngrams._symbols import BOS, SYMBOLS, UNK
from tallygram.ngrams._trie import HIGHEST_ORDER, Level, made_of
from tallygram.reading._documents import Texts

# Each smoother, and the options that are its own.
SMOOTHERS: dict[str, tuple[Callable[[Job], Estimates], tuple[str, ...]]] = {
    "mle": (_backed_off.mle, ()),
    "laplace": (_flat.laplace, ("k",)),
    "good-turing": (_flat.good_turing, ()),
    "katz": (_backed_off.katz, ()),
    "backoff": (_backed_off.backoff, ("alpha",)),
    "interpolated": (_interpolated.interpolated, ("weights", "tune")),
    "witten-bell": (_interpolated.witten_bell, ()),
    "absolute": (_kneser_ney.absolute, ("discount",)),
    "kneser-ney": (_kneser_ney.kneser_ney, ("tune",)),
}


def train(
    corpus: Source,
    order: int = 3,
    smoothing: str = "kneser-ney",
    *,
    prune: Sequence[int] = (),
    k: float | None = None,
    alpha: float | None = None,
    discount: float | None = None,
    weights: Sequence[float] | None = None,
    tune: Corpus | Texts | None = None,
    vocab_size: int | None = None,
    min_count: int | None = None,
    vocab: Collection[str] | None = None,
    closed: bool = False,
) -> LanguageModel:
    """Estimate an n-gram model from a corpus, texts or a `CountsFile`. See docs/smoothing.md.

    With the defaults it has the values that lmplz gives.

    Args:
        smoothing: mle, laplace, good-turing, katz, backoff, interpolated, witten-bell, absolute
            or kneser-ney.
        prune: drop the n-grams seen at most this often, one number an order from unigrams up.
            The last number holds for the remaining orders.
        k: what laplace adds to each count; 1 by default.
        alpha: what backoff multiplies the lower order by; 0.4 by default.
        discount: what absolute takes from each count; estimated by default.
        weights: interpolated's weights, from unigrams up; fitted by default.
        tune: held-out text to fit kneser-ney's discounts or interpolated's weights to.
        vocab_size: know only so many of the most frequent words.
        min_count: know only the words seen this often.
        vocab: know only these words.
        closed: leave other words out of training and scoring, instead of making them `<unk>`.
    """
    parameters = Parameters(k, alpha, discount, weights)
    check_options(smoothing, parameters, tune is not None)
    thresholds = prune_thresholds(prune, order)
    rule = VocabularyRule(vocab_size, min_count, vocab, closed)
    counted = count_source(opened(corpus), order, rule)
    development = None if tune is None else as_corpus(tune, counted.tokenizer)
    return estimate(counted, smoothing, parameters, thresholds, development)


def check_options(smoothing: str, parameters: Parameters, tuned: bool) -> None:
    """Refuse values out of range, and options that this smoother would ignore."""
    _check_choice("smoothing", smoothing, SMOOTHERS)
    _check_range("k", parameters.k, 1e-12, 1e12)
    _check_range("alpha", parameters.alpha, 0.001, 1)
    _check_range("discount", parameters.discount, 0.001, 1)
    given = {
        name: getattr(parameters, name) is not None
        for name in ("k", "alpha", "discount", "weights")
    }
    for name, used in (given | {"tune": tuned}).items():
        if used and name not in SMOOTHERS[smoothing][1]:
            owners = " or ".join(key for key, (_, own) in SMOOTHERS.items() if name in own)
            raise OptionError(f"{name} is for {owners} smoothing, not {smoothing}")
    if tuned and given["weights"]:
        raise OptionError("give either weights or text to tune them on, not both")


def prune_thresholds(prune: Sequence[int], order: int) -> list[int]:
    """One threshold for each order."""
    _check_range("order", order, 1, HIGHEST_ORDER)
    given = [int(threshold) for threshold in prune] or [0]
    if len(given) > order or any(low > high for low, high in pairwise([0, *given])):
        raise OptionError(
            f"prune takes up to {order} counts, one an order, that start at 0 or more and never "
            f"fall, such as 0 0 1; not {' '.join(map(str, given))}"
        )
    return given + given[-1:] * (order - len(given))


def estimate(
    counted: Counted,
    smoothing: str,
    parameters: Parameters,
    thresholds: Sequence[int],
    development: Corpus | None = None,
    allowed: Mask | None = None,
) -> LanguageModel:
    """The model of these counts, whose list of levels is emptied.

    N-grams with a word that is not `allowed` are pruned, as by lmplz's --limit_vocab_file.
    """
    note_stage("smoothing")
    vocabulary, levels, tokenizer, closed = counted
    kept = _kept(counted, thresholds, allowed)
    if kept[0] is not None:
        vocabulary = vocabulary._select(np.flatnonzero(kept[0]))
    unscored = (BOS, UNK) if closed else (BOS,)
    job = Job(levels, kept, len(vocabulary) - len(unscored), parameters, unscored=unscored)
    if development is not None:
        words = marked_sentences(development, counted.vocabulary, tokenizer)
        job.development = (
            words if kept[0] is None else np.where(kept[0][words], words, np.uint32(UNK))
        )
    shapes = [Level(level.words, level.starts) for level in levels]
    packed = pack(_weights(SMOOTHERS[smoothing][0](job), shapes, kept, closed))
    details = job.details | ({"prune": list(thresholds)} if any(thresholds) else {})
    return LanguageModel._of(
        BackoffModel(vocabulary, packed, closed), tokenizer, smoothing, details
    )


def _kept(counted: Counted, thresholds: Sequence[int], allowed: Mask | None) -> list[Mask | None]:
    """Which n-grams of each order outlive pruning; None where all do."""
    kept: list[Mask | None] = [
        level.counts > threshold if threshold else None
        for level, threshold in zip(counted.levels, thresholds, strict=True)
    ]
    if allowed is not None:
        whole = made_of(counted.levels, allowed | (np.arange(len(allowed)) < len(SYMBOLS)))
        kept = [new if old is None else new & old for old, new in zip(kept, whole, strict=True)]
    if kept[0] is not None:
        kept[0][: len(SYMBOLS)] = True
    return kept


def _weights(
    estimates: Estimates, shapes: list[Level], kept: Sequence[Mask | None], closed: bool
) -> Iterator[Weights]:
    """Each order in logarithms, less what is pruned."""
    new_ids = None if kept[0] is None else (np.cumsum(kept[0]) - 1).astype(np.uint32)
    contexts = None
    for k, (probabilities, weights) in enumerate(estimates):
        yield in_logarithms(
            shapes.pop(0), probabilities, weights, kept[k], contexts, new_ids, k == 0, closed
        )
        contexts = kept[k]


def in_logarithms(
    level: Level,
    probabilities: Array,
    weights: Array,
    kept: Mask | None,
    contexts: Mask | None,
    new_ids: U32 | None,
    unigrams: bool,
    closed: bool,
) -> Weights:
    """The `kept` n-grams of the kept `contexts`, with their words' `new_ids`; None changes none."""
    log10, backoffs = _log10(probabilities), _log10(weights)
    if unigrams:
        log10[BOS] = 0  # It is never predicted, and lmplz writes 0.
        log10[UNK] = -np.inf if closed else log10[UNK]
    if kept is not None:
        contexts = np.ones(len(weights), bool) if contexts is None else contexts
        level, log10, backoffs = level.subset(kept, contexts), log10[kept], backoffs[contexts]
    words = level.words if new_ids is None else new_ids[level.words]
    return Weights(words, level.starts, log10, backoffs)


def _log10(values: Array) -> F32:
    out = np.empty(len(values), np.float32)
    over_ranges(lambda a, b: _estimate.logarithms(values[a:b], out[a:b]), len(values))
    return out
