"""The smoothers: a function and a row of `SMOOTHERS` for each."""

from collections.abc import Callable
from typing import NamedTuple

from tallygram.lm.smoothing import _backoff, _interpolated, _kneser_ney, _laplace_good_turing
from tallygram.lm.smoothing._inputs import Estimates, SmoothingInput


class Smoother(NamedTuple):
    """A way to turn counts into probabilities.

    Attributes:
        estimate: gives each order's probabilities and backoff weights.
        options: the arguments of `lm.train` that are for it alone.
        spills: whether `lm/estimation/_on_disk_smoothing.py` can also run it in parts, on disk.
    """

    estimate: Callable[[SmoothingInput], Estimates]
    options: tuple[str, ...] = ()
    spills: bool = False


SMOOTHERS = {
    "mle": Smoother(_backoff.mle),
    "laplace": Smoother(_laplace_good_turing.laplace, ("k",)),
    "good-turing": Smoother(_laplace_good_turing.good_turing),
    "katz": Smoother(_backoff.katz),
    "backoff": Smoother(_backoff.backoff, ("alpha",)),
    "interpolated": Smoother(_interpolated.interpolated, ("weights", "tune")),
    "witten-bell": Smoother(_interpolated.witten_bell),
    "absolute": Smoother(_kneser_ney.absolute, ("discount",), spills=True),
    "kneser-ney": Smoother(_kneser_ney.kneser_ney, ("tune",), spills=True),
}
