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
    from tallygram.corpus._matrix import DocumentTermMatrix, document_term_matrix
    from tallygram.ngrams._frequency import count
    from tallygram.reading._blocks import Document
    from tallygram.reading._documents import Documents
    from tallygram.report._page import write_report
    from tallygram.report._plots import plot
    from tallygram.search._concordance import concordance
    from tallygram.search._index import Index
    from tallygram.stats._association import association
    from tallygram.stats._collocations import collocates, collocations
    from tallygram.stats._keywords import keyness, keywords
    from tallygram.text._gold import train_sentence_model
    from tallygram.text._sentence_model import SentenceModel
    from tallygram.text._stems import stem
    from tallygram.text._stop_words import stop_words
    from tallygram.text._tokenizer import Token, Tokenizer, sentences, tokenize

_HOMES = {
    "Corpus": "corpus._corpus",
    "Document": "reading._blocks",
    "DocumentTermMatrix": "corpus._matrix",
    "Documents": "reading._documents",
    "Index": "search._index",
    "SentenceModel": "text._sentence_model",
    "Table": "_table",
    "Token": "text._tokenizer",
    "Tokenizer": "text._tokenizer",
    "association": "stats._association",
    "collocates": "stats._collocations",
    "collocations": "stats._collocations",
    "concordance": "search._concordance",
    "count": "ngrams._frequency",
    "document_term_matrix": "corpus._matrix",
    "keyness": "stats._keywords",
    "keywords": "stats._keywords",
    "lm": "lm",
    "load": "_load",
    "plot": "report._plots",
    "sentences": "text._tokenizer",
    "stem": "text._stems",
    "stop_words": "text._stop_words",
    "tokenize": "text._tokenizer",
    "train_sentence_model": "text._gold",
    "write_report": "report._page",
}

__all__ = [
    "Corpus",
    "Document",
    "DocumentTermMatrix",
    "Documents",
    "Index",
    "InputError",
    "OptionError",
    "OutputError",
    "SentenceModel",
    "Table",
    "TallygramError",
    "TallygramWarning",
    "Token",
    "Tokenizer",
    "association",
    "collocates",
    "collocations",
    "concordance",
    "count",
    "document_term_matrix",
    "keyness",
    "keywords",
    "lm",
    "load",
    "plot",
    "sentences",
    "stem",
    "stop_words",
    "tokenize",
    "train_sentence_model",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tallygram' has no attribute {name!r}")
    module = import_module(f"tallygram.{_HOMES[name]}")
    globals()[name] = module if _HOMES[name] == name else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
