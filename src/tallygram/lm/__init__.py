"""N-gram language models: train one here, or open a saved one with `tallygram.load`."""

from typing import TYPE_CHECKING

from tallygram._lazy import lazy_attributes

if TYPE_CHECKING:
    from tallygram.lm._comparing import Split, compare, splits
    from tallygram.lm._explaining import explain
    from tallygram.lm._filtering import Filtered, filter
    from tallygram.lm._frequencies import frequencies
    from tallygram.lm._mixing import mix
    from tallygram.lm._model import LanguageModel
    from tallygram.lm._pruning import prune
    from tallygram.lm._quantizing import quantize
    from tallygram.lm._rescoring import rescore
    from tallygram.lm._scoring import Evaluation
    from tallygram.lm._training import train
    from tallygram.ngrams._counts_file import CountsFile
else:
    __getattr__, __dir__ = lazy_attributes(
        __name__,
        {
            "tallygram.lm._comparing": "Split compare splits",
            "tallygram.lm._explaining": "explain",
            "tallygram.lm._filtering": "Filtered filter",
            "tallygram.lm._frequencies": "frequencies",
            "tallygram.lm._mixing": "mix",
            "tallygram.lm._model": "LanguageModel",
            "tallygram.lm._pruning": "prune",
            "tallygram.lm._quantizing": "quantize",
            "tallygram.lm._rescoring": "rescore",
            "tallygram.lm._scoring": "Evaluation",
            "tallygram.lm._training": "train",
            "tallygram.ngrams._counts_file": "CountsFile",
        },
    )

__all__ = [
    "CountsFile",
    "Evaluation",
    "Filtered",
    "LanguageModel",
    "Split",
    "compare",
    "explain",
    "filter",
    "frequencies",
    "mix",
    "prune",
    "quantize",
    "rescore",
    "splits",
    "train",
]
