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
    from tallygram.scale._building import build_model
    from tallygram.scale._listing import count_batches
    from tallygram.search._concordance import concordance
    from tallygram.search._index import Index
    from tallygram.spelling._lexicon import phonetic_key
    from tallygram.spelling._proofreading import Mistake
    from tallygram.spelling._speller import Corrected, Edit, Speller
    from tallygram.stats._association import association
    from tallygram.stats._collocations import collocates, collocations
    from tallygram.stats._keywords import keyness, keywords
    from tallygram.tagging._recognizer import Entity, Recognizer, entities, is_person, place_kind
    from tallygram.tagging._tagger import Tagged, Tagger, TaggerScores, tag
    from tallygram.text._gold import train_sentence_model
    from tallygram.text._sentence_model import SentenceModel
    from tallygram.text._stems import stem
    from tallygram.text._stop_words import stop_words
    from tallygram.text._tokenizer import Token, Tokenizer, sentences, tokenize
    from tallygram.topics._clustering import Clustering, cluster
    from tallygram.topics._model import TopicModel
    from tallygram.topics._similarity import similar, similarity
    from tallygram.topics._weights import Topic
    from tallygram.wordnet._senses import Link, Sense
    from tallygram.wordnet._wordnet import WordNet

_HOMES = {
    "Clustering": "topics._clustering",
    "Corpus": "corpus._corpus",
    "Corrected": "spelling._speller",
    "Document": "reading._blocks",
    "DocumentTermMatrix": "corpus._matrix",
    "Documents": "reading._documents",
    "Edit": "spelling._speller",
    "Entity": "tagging._recognizer",
    "Index": "search._index",
    "Link": "wordnet._senses",
    "Mistake": "spelling._proofreading",
    "Recognizer": "tagging._recognizer",
    "Sense": "wordnet._senses",
    "SentenceModel": "text._sentence_model",
    "Speller": "spelling._speller",
    "Table": "_table",
    "Tagged": "tagging._tagger",
    "Tagger": "tagging._tagger",
    "TaggerScores": "tagging._tagger",
    "Token": "text._tokenizer",
    "Tokenizer": "text._tokenizer",
    "Topic": "topics._weights",
    "TopicModel": "topics._model",
    "WordNet": "wordnet._wordnet",
    "association": "stats._association",
    "build_model": "scale._building",
    "cluster": "topics._clustering",
    "collocates": "stats._collocations",
    "collocations": "stats._collocations",
    "concordance": "search._concordance",
    "count": "ngrams._frequency",
    "count_batches": "scale._listing",
    "document_term_matrix": "corpus._matrix",
    "entities": "tagging._recognizer",
    "is_person": "tagging._recognizer",
    "keyness": "stats._keywords",
    "keywords": "stats._keywords",
    "lm": "lm",
    "load": "_load",
    "phonetic_key": "spelling._lexicon",
    "place_kind": "tagging._recognizer",
    "plot": "report._plots",
    "sentences": "text._tokenizer",
    "similar": "topics._similarity",
    "similarity": "topics._similarity",
    "stem": "text._stems",
    "stop_words": "text._stop_words",
    "tag": "tagging._tagger",
    "tokenize": "text._tokenizer",
    "train_sentence_model": "text._gold",
    "write_report": "report._page",
}

__all__ = [
    "Clustering",
    "Corpus",
    "Corrected",
    "Document",
    "DocumentTermMatrix",
    "Documents",
    "Edit",
    "Entity",
    "Index",
    "InputError",
    "Link",
    "Mistake",
    "OptionError",
    "OutputError",
    "Recognizer",
    "Sense",
    "SentenceModel",
    "Speller",
    "Table",
    "Tagged",
    "Tagger",
    "TaggerScores",
    "TallygramError",
    "TallygramWarning",
    "Token",
    "Tokenizer",
    "Topic",
    "TopicModel",
    "WordNet",
    "association",
    "build_model",
    "cluster",
    "collocates",
    "collocations",
    "concordance",
    "count",
    "count_batches",
    "document_term_matrix",
    "entities",
    "is_person",
    "keyness",
    "keywords",
    "lm",
    "load",
    "phonetic_key",
    "place_kind",
    "plot",
    "sentences",
    "similar",
    "similarity",
    "stem",
    "stop_words",
    "tag",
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
