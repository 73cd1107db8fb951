"""`ModelData`: a model's store with its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.errors import argument
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._packed_order import PackedOrder, pack
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.storage._validation import check_shape
from tallygram.text.tokenizer._serialize import tokenizer_from, tokenizer_settings
from tallygram.text.tokenizer._tokenizer import Tokenizer

# Among a model's details: how the file that it was read from spelt `<unk>`, if otherwise.
UNK_SPELLING = "unknown_word"
# Among them too: false if the model was trained without `<s>` and `</s>`.
SENTENCE_MARKS = "sentence_marks"
# The log10 probability of `<unk>` in an ARPA file that lacks it, as in KenLM.
NO_UNK_LOG10 = -100
_SETTINGS = {
    "tokenizer": {"language": str, "abbreviations": [str]},
    "smoothing": str | None,
    "details": {"alpha": int | float, UNK_SPELLING: str},
}


def unmarked_model_remedy() -> str:
    """Return the advice on scoring with a model that lacks sentence marks."""
    return f"score with {argument('--no-bos --no-eos', 'bos=False, eos=False')}"


@dataclass(frozen=True)
class ModelData:
    """All there is to a language model. `LanguageModel` is the face that users see.

    Attributes:
        tokenizer: how text is split and folded before it is scored.
        smoothing: how it was estimated; None for a file that does not say.
        details: what was chosen or fitted in training, such as the discounts.
    """

    store: ModelStore
    tokenizer: Tokenizer
    smoothing: str | None
    details: Mapping[str, Any]

    @classmethod
    def from_settings(
        cls,
        vocabulary: WordTable,
        packed: Sequence[PackedOrder],
        saved: Mapping[str, Any],
        file_ids: U32 | None = None,
    ) -> "ModelData":
        """From a file's n-grams and its `model_settings`, which may be damaged or missing."""
        check_shape(saved, _SETTINGS, "settings")
        if not 0 < float(saved.get("details", {}).get("alpha", 1)) < np.inf:
            raise ValueError("alpha must be above 0")
        return cls(
            PackedTrie(vocabulary, packed, bool(saved.get("closed")), file_ids),
            tokenizer_from(saved.get("tokenizer", {"scheme": "whitespace"})),
            saved.get("smoothing"),
            dict(saved.get("details", {})),
        )

    @property
    def has_sentence_marks(self) -> bool:
        """If not, its sentences are scored with neither `<s>` nor `</s>`."""
        return bool(self.details.get(SENTENCE_MARKS, True))

    def settings(self) -> dict[str, Any]:
        """Its `model_settings`."""
        return model_settings(self.tokenizer, self.smoothing, self.store.closed, self.details)

    def unquantized_details(self) -> dict[str, Any]:
        """The details for a model that is made from this one, with its values as floats again."""
        return {name: value for name, value in self.details.items() if name != "bits"}

    def packed_trie(self) -> PackedTrie:
        """The n-grams in our own layout."""
        store = self.store
        if isinstance(store, PackedTrie):
            return store
        return PackedTrie(store.vocabulary, pack(store.levels()), store.closed)


def model_settings(
    tokenizer: Tokenizer, smoothing: str | None, closed: bool, details: Mapping[str, Any]
) -> dict[str, Any]:
    """For JSON: all there is to a model besides its words and n-grams."""
    return {
        "tokenizer": tokenizer_settings(tokenizer),
        "smoothing": smoothing,
        "closed": closed,
        "details": details,
    }
