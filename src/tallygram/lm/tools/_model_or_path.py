"""Opens the model of a function that takes either a `LanguageModel` or the path of one."""

import os
from dataclasses import replace

from tallygram.errors import OptionError
from tallygram.lm._formats import ReadOptions, read_model
from tallygram.lm._model import LanguageModel, check_model
from tallygram.lm.store._model_data import ModelData
from tallygram.storage._atomic import FilePath
from tallygram.text.tokenizer._tokenizer import TokenizerChanges


def open_model(model: LanguageModel | FilePath, changes: TokenizerChanges) -> ModelData:
    """Return the model's data, with these changes to its tokenizer."""
    if isinstance(model, str | os.PathLike):
        return read_model(model, ReadOptions(), changes)
    check_model(model)
    return replace(model._data, tokenizer=changes.apply_to(model.tokenizer))


def path_for_workers(model: LanguageModel | FilePath) -> str:
    """Return the model's path. Raise OptionError for a model in memory, which workers lack."""
    if isinstance(model, LanguageModel):
        raise OptionError(
            "workers open the model for themselves; save it where all see it, and pass its path"
        )
    return os.fspath(model)
