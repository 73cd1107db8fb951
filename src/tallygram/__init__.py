"""Statistical language processing on your own text.

The public interface is the names in `__all__`, here and in `tallygram.lm`. They load on first
use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tallygram.errors import InputError, OptionError, OutputError, TallygramError, TallygramWarning

__version__ = "0.1.0"

if TYPE_CHECKING:
    from tallygram import lm
    from tallygram._load import load
    from tallygram._table import Table
    from tallygram.corpus._corpus import Corpus
    from tallygram.ngrams._frequency import count
    from tallygram.reading._blocks import Document
    from tallygram.reading._documents import Documents
    from tallygram.text._tokenizer import Tokenizer

_HOMES = {
    "Corpus": "corpus._corpus",
    "Document": "reading._blocks",
    "Documents": "reading._documents",
    "Table": "_table",
    "Tokenizer": "text._tokenizer",
    "count": "ngrams._frequency",
    "lm": "lm",
    "load": "_load",
}

__all__ = [
    "Corpus",
    "Document",
    "Documents",
    "InputError",
    "OptionError",
    "OutputError",
    "Table",
    "TallygramError",
    "TallygramWarning",
    "Tokenizer",
    "count",
    "lm",
    "load",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tallygram' has no attribute {name!r}")
    module = import_module(f"tallygram.{_HOMES[name]}")
    globals()[name] = module if _HOMES[name] == name else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
