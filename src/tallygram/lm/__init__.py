"""N-gram language models: train one here, or open a saved one with `tallygram.load`."""

from tallygram.lm._comparing import Split, compare, splits
from tallygram.lm._explaining import explain
from tallygram.lm._filtering import Filtered, filter
from tallygram.lm._frequencies import frequencies
from tallygram.lm._mixing import mix
from tallygram.lm._model import LanguageModel
from tallygram.lm._pruning import prune
from tallygram.lm._quantizing import quantize
from tallygram.lm._scoring import Evaluation
from tallygram.lm._training import train
from tallygram.ngrams._counts_file import CountsFile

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
    "splits",
    "train",
]
