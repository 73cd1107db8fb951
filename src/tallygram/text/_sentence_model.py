"""The weights that decide doubtful sentence ends."""

import base64
import zlib
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tallygram._arrays import Array
from tallygram.storage import _container
from tallygram.storage._atomic import FilePath
from tallygram.storage._checking import check_types
from tallygram.text._boundaries import WEIGHTS
from tallygram.text._language import language_code
from tallygram.text._unicode import DATA

KIND = "sentence model"
VERSION = 1


@dataclass(frozen=True)
class SentenceModel:
    """A logistic model of sentence ends, from `train_sentence_model` or `tallygram.load`.

    It corrects the rules of one `language`. Pass it to `Tokenizer` as `sentence_model`.
    """

    language: str
    _packed: bytes = field(repr=False)

    def __post_init__(self) -> None:
        if len(self._packed) != 2 * WEIGHTS:
            raise ValueError("a sentence model has the wrong number of weights")

    def save(self, path: FilePath) -> None:
        """Write a `.tg` file."""
        features = np.flatnonzero(self._weights()).astype(np.uint16)
        arrays = {"features": features, "weights": self._weights()[features]}
        _container.write(path, KIND, VERSION, {"language": self.language}, arrays)

    def _weights(self) -> Array:
        return np.frombuffer(self._packed, np.int16)

    def _facts(self) -> dict[str, object]:
        return {"language": self.language, "weights": int(np.count_nonzero(self._weights()))}

    def _as_text(self) -> str:
        """The weights in a form that another model's header can carry."""
        return base64.b64encode(zlib.compress(self._packed)).decode()

    @classmethod
    def _from_text(cls, language: str, text: str) -> "SentenceModel":
        try:
            return cls(
                language, zlib.decompressobj().decompress(base64.b64decode(text), 4 * WEIGHTS)
            )
        except zlib.error as error:
            raise ValueError("the sentence model is damaged") from error

    @classmethod
    def _open(cls, container: _container.Container) -> "SentenceModel":
        with container.reading(KIND, VERSION):
            check_types(container.arrays, u2="features", i2="weights")
            weights = np.zeros(WEIGHTS, np.int16)
            weights[container.arrays["features"]] = container.arrays["weights"]
            return cls(language_code(container.meta["language"]), weights.tobytes())


@cache
def shipped_model(language: str) -> SentenceModel | None:
    """The model that comes with the package, if the language has one."""
    path = DATA / f"{language}.sentences.tg"
    return SentenceModel._open(_container.read(path)) if path.exists() else None
