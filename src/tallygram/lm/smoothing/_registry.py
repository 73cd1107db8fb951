"""The registry of smoothers, `SMOOTHERS`, which has a row for each smoothing method.

The functions are imported on first use, so a program that only scores text loads none of them.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from tallygram._lazy import lazy_function

if TYPE_CHECKING:
    from tallygram.lm.smoothing._inputs import Estimates, Parameters, SmoothingInput
    from tallygram.lm.smoothing._kneser_ney import Discounts


class Smoother(NamedTuple):
    """A way to turn counts into probabilities. Other code asks these attributes, never its name.

    Attributes:
        estimate: gives each order's probabilities and backoff weights.
        options: the arguments of `lm.train` that apply only to this smoother.
        gives_probabilities: the scores of the words after a context sum to 1.
        gives_zeros: every n-gram that was not seen has probability 0.
        needs_sentence_marks: it cannot score the first words of a sentence without `<s>`.
        always_tuned: it has no good default parameters, so `lm.compare` always fits them.
        estimate_discounts: gives the discounts from each order's counts of counts. Only a smoother
            that discounts and interpolates has this, and only such a one can be trained on disk.
        adjusts_counts: below the top order, it counts the distinct words seen before an n-gram.
        equivalent_discount: it has no discounts, but equals absolute discounting by this much if
            that is first added to each count.
        matches_lmplz: its values are those of KenLM's lmplz.
    """

    estimate: "Callable[[SmoothingInput], Estimates]"
    options: tuple[str, ...] = ()
    gives_probabilities: bool = True
    gives_zeros: bool = False
    needs_sentence_marks: bool = False
    always_tuned: bool = False
    estimate_discounts: "Callable[[Sequence[list[int]], Parameters], Discounts] | None" = None
    adjusts_counts: bool = False
    equivalent_discount: float | None = None
    matches_lmplz: bool = False


def _lazy_import(module: str, name: str) -> Callable[..., Any]:
    """Return a function of a module in this folder, to be imported when it is first called."""
    return lazy_function(f"tallygram.lm.smoothing.{module}", name)


SMOOTHERS = {
    "mle": Smoother(_lazy_import("_backoff", "mle"), gives_zeros=True),
    "laplace": Smoother(
        _lazy_import("_laplace_good_turing", "laplace"), ("k",), needs_sentence_marks=True
    ),
    "good-turing": Smoother(
        _lazy_import("_laplace_good_turing", "good_turing"), needs_sentence_marks=True
    ),
    "katz": Smoother(_lazy_import("_backoff", "katz")),
    "backoff": Smoother(
        _lazy_import("_backoff", "backoff"),
        ("alpha",),
        gives_probabilities=False,
        needs_sentence_marks=True,
    ),
    "interpolated": Smoother(
        _lazy_import("_interpolated", "interpolated"), ("weights", "tune"), always_tuned=True
    ),
    "witten-bell": Smoother(_lazy_import("_interpolated", "witten_bell"), equivalent_discount=1),
    "absolute": Smoother(
        _lazy_import("_kneser_ney", "absolute"),
        ("discount",),
        estimate_discounts=_lazy_import("_kneser_ney", "absolute_discounts"),
    ),
    "kneser-ney": Smoother(
        _lazy_import("_kneser_ney", "kneser_ney"),
        ("tune",),
        estimate_discounts=_lazy_import("_kneser_ney", "kneser_ney_discounts"),
        adjusts_counts=True,
        matches_lmplz=True,
    ),
}


def gives_probabilities(smoothing: str | None) -> bool:
    """Return whether this smoother's scores sum to 1. An unknown smoother's are assumed to."""
    return smoothing not in SMOOTHERS or SMOOTHERS[smoothing].gives_probabilities
