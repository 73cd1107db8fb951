"""N-gram language models: train one here, or open a saved one with `tallygram.load`."""

from tallygram.lm._model import LanguageModel
from tallygram.lm._scoring import Evaluation
from tallygram.lm._training import train

__all__ = ["Evaluation", "LanguageModel", "train"]
