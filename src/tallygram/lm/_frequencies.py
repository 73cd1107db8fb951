"""The table of frequencies of frequencies, from which Good-Turing counts come."""

from tallygram._table import Table
from tallygram.errors import _check_range
from tallygram.lm._counts import Source, VocabularyRule, count_source, opened
from tallygram.lm.smoothing._good_turing import Spectrum


def frequencies(corpus: Source, n: int = 2, *, top: int | None = 10) -> Table:
    """For each `count` c from 0, how many `ngrams` have it, with sentence marks.

    `c_star` is (c + 1) N(c + 1) / N(c), and `smoothed` is what the good-turing model uses: the
    same until N(c) grows sparse, then Gale and Sampson's fit. `top` limits the number of rows.
    """
    _check_range("top", top, 0)
    vocabulary, levels, *_ = count_source(opened(corpus), n, VocabularyRule())
    spectrum = Spectrum.of(levels[-1].counts)
    unseen = spectrum.unseen(len(vocabulary) - 1, n)
    first = int(spectrum.sizes[spectrum.counts == 1].sum()) / unseen if unseen else None
    smoothed = spectrum.smoothed()
    return Table(
        count=[0, *map(int, spectrum.counts)],
        ngrams=[unseen, *map(int, spectrum.sizes)],
        c_star=[first, *spectrum.turing().tolist()],
        smoothed=[None] * (len(spectrum.counts) + 1)
        if smoothed is None
        else [first, *smoothed.tolist()],
    )[:top]
