"""N-gram language models: train one here, or open a saved one with `tallygram.load`."""

from typing import TYPE_CHECKING

from tallygram._lazy import lazy_attributes

if TYPE_CHECKING:
    from tallygram.lm._model import LanguageModel
    from tallygram.lm.estimation._train import train
    from tallygram.lm.query._score import Evaluation
    from tallygram.lm.tools._compare import Split, compare, splits
    from tallygram.lm.tools._explain import explain
    from tallygram.lm.tools._filter import Filtered, filter
    from tallygram.lm.tools._good_turing_table import frequencies
    from tallygram.lm.tools._rescore import rescore
    from tallygram.lm.transform._mix import mix
    from tallygram.lm.transform._prune import prune
    from tallygram.lm.transform._quantize import quantize
    from tallygram.ngrams._counts_file import CountsFile
else:
    __getattr__, __dir__ = lazy_attributes(
        __name__,
        {
            "tallygram.lm.tools._compare": "Split compare splits",
            "tallygram.lm.tools._explain": "explain",
            "tallygram.lm.tools._filter": "Filtered filter",
            "tallygram.lm.tools._good_turing_table": "frequencies",
            "tallygram.lm.transform._mix": "mix",
            "tallygram.lm._model": "LanguageModel",
            "tallygram.lm.transform._prune": "prune",
            "tallygram.lm.transform._quantize": "quantize",
            "tallygram.lm.tools._rescore": "rescore",
            "tallygram.lm.query._score": "Evaluation",
            "tallygram.lm.estimation._train": "train",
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
