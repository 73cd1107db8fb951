"""The table of frequencies of frequencies, from which Good-Turing counts come."""

from collections.abc import Collection

from tallygram.basics._former_names import accept_corpus_keyword
from tallygram.errors import check_range
from tallygram.lm.estimation._counts import (
    VocabularyRule,
    corpus_or_counts,
    count_predictable_words,
    count_source,
)
from tallygram.lm.smoothing._good_turing import Spectrum
from tallygram.ngrams._counts_file import CountsFile
from tallygram.reading._source_of import Texts
from tallygram.tables._table import Table


@accept_corpus_keyword
def frequencies(
    texts: Texts | CountsFile,
    n: int = 2,
    *,
    top: int | None = 10,
    vocab_size: int | None = None,
    min_count: int | None = None,
    vocab: Collection[str] | None = None,
    closed: bool = False,
) -> Table:
    """The frequencies of frequencies: N(c), the number of n-grams seen c times.

    N-grams are counted with sentence markers. N(0) is V^n minus the number of n-grams seen, where
    V counts the words, `</s>` and, unless the vocabulary is `closed`, `<unk>`.

    Args:
        texts: a `CountsFile`, or any kind of text; see "Giving text" in docs/python.md.
        n: the length of the n-grams.
        top: the most rows; None for all.
        vocab_size, min_count, vocab, closed: as for `train`.

    Returns:
        A row for 0 and for each `count` c that occurs, with N(c) in `ngrams`. `c_star` is
        (c + 1) N(c + 1) / N(c). `smoothed` is what the good-turing model uses: the same until
        N(c) grows sparse, then Gale and Sampson's fit; or None if no line fits.

    Raises:
        InputError: a file cannot be read, there is no text, or no word is in the vocabulary.
        OptionError: a value is out of range.

    Example:
        >>> table = tg.lm.frequencies(["the cat sat", "the cat ran", "the dog ran"])
        >>> table["count"], table["ngrams"]
        ([0, 1, 2, 3], [41, 5, 2, 1])
    """
    check_range("top", top, 0)
    rule = VocabularyRule(vocab_size, min_count, vocab, closed)
    counted = count_source(corpus_or_counts(texts), n, rule)
    spectrum = Spectrum.of(counted.levels[-1].counts)
    size = count_predictable_words(counted.vocabulary, closed)
    unseen, unseen_c_star = spectrum.count_unseen(size, n), spectrum.estimate_unseen(size, n)
    fitted = spectrum.smooth_counts()
    smoothed = (
        [None] * (len(spectrum.counts) + 1) if fitted is None else [unseen_c_star, *fitted.tolist()]
    )
    return Table(
        count=[0, *map(int, spectrum.counts)],
        ngrams=[unseen, *map(int, spectrum.sizes)],
        c_star=[unseen_c_star, *spectrum.estimate_turing().tolist()],
        smoothed=smoothed,
    )[:top]
