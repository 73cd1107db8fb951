"""`LayoutStore`: the base of the model stores that `--layout` chooses for a `.tg` file."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32, Array
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._model_data import ModelData
from tallygram.storage._container import ChunkedArray


class LayoutStore(ModelStore):
    """A store that is built from another model as its file is written, and is opened from a file.

    A subclass's `__init__` takes the same arguments as this one's. It sets `kernel`, `order` and
    `ngram_counts`, and raises ValueError if the header and the arrays do not fit together.

    Attributes:
        layout: the name of its row in `TG_LAYOUTS`.
    """

    def __init__(
        self, vocabulary: WordTable, meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> None:
        self._vocabulary, self._meta, self._arrays = vocabulary, meta, arrays
        self.layout, self.closed = str(meta["layout"]), bool(meta.get("closed"))

    @staticmethod
    @abstractmethod
    def encode(
        model: ModelData, bits: int | None, meta: dict[str, Any]
    ) -> Iterator[tuple[str, Array | ChunkedArray]]:
        """Yield the name and contents of each array of the model's file, with the vocabulary's.

        Args:
            bits: the number of bits that the user asks to quantize the values to, if any.
            meta: the file's header, which has the model's settings. The layout adds its own
                entries, at any time before the last array has been written.
        """

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._vocabulary, self._meta, self._arrays)

    @property
    def vocabulary(self) -> WordTable:
        return self._vocabulary

    @property
    def file_ids(self) -> U32:
        return np.arange(len(self._vocabulary), dtype=np.uint32)

    def facts(self) -> dict[str, Any]:
        return {"layout": self.layout}
