"""The interface of KenLM's Python module, over tallygram's models.

As in that module, a sentence is split on white space and its case is not folded, whatever
tokenizer the model carries.
"""

import os
import sys
from enum import IntEnum

from tallygram.compat._shared import load_like_kenlm
from tallygram.errors import InputError
from tallygram.lm.store._state import FullScoreReturn, State, Stepper
from tallygram.storage._remote import is_url

__all__ = [
    "ARPALoadComplain",
    "Config",
    "FullScoreReturn",
    "LanguageModel",
    "LoadMethod",
    "Model",
    "State",
    "install",
]


class LoadMethod(IntEnum):
    """Accepted in a `Config`, and ignored: a binary file is always mapped."""

    LAZY = 0
    POPULATE_OR_LAZY = 1
    POPULATE_OR_READ = 2
    READ = 3
    PARALLEL_READ = 4


class ARPALoadComplain(IntEnum):
    """Accepted in a `Config`, and ignored."""

    ALL = 0
    EXPENSIVE = 1
    NONE = 2


class Config:
    """KenLM's loading options, none of which changes a score."""

    def __init__(self) -> None:
        self.load_method: int = LoadMethod.POPULATE_OR_READ
        self.show_progress = True
        self.arpa_complain: int = ARPALoadComplain.ALL


class Model(Stepper):
    """A language model with the methods of `kenlm.Model`.

    Args:
        path: a KenLM binary, or a `.tg` or ARPA file.
        config: accepted, and ignored.

    Attributes:
        order: the length of the longest n-grams.
        path: the file's absolute path, as bytes.

    Raises:
        OSError: the file cannot be loaded, as in KenLM.

    Example:
        >>> from tallygram.compat import kenlm
        >>> tg.build_model(["the cat sat", "the dog sat"], "pets.tg", 2, "mle")
        >>> model = kenlm.Model("pets.tg")
        >>> model.order, "cat" in model
        (2, True)
    """

    def __init__(self, path: str | bytes | os.PathLike[str], config: Config | None = None) -> None:
        name = os.fsdecode(path)
        location = name if is_url(name) else os.path.abspath(name)  # noqa: PTH100 (links stay)
        self.path = os.fsencode(location)
        try:
            store = load_like_kenlm(name)
        except InputError as error:
            raise OSError(str(error)) from error
        super().__init__(store.kernel)
        self.order = store.order

    def __repr__(self) -> str:
        return f"<Model from {os.path.basename(self.path)!r}>"  # noqa: PTH119 (it is bytes)

    def __reduce__(self) -> tuple[type["Model"], tuple[bytes]]:
        return Model, (self.path,)


LanguageModel = Model


def install() -> None:
    """Make `import kenlm` give this module, in this process, whether or not KenLM is installed.

    Call it before importing pyctcdecode, datatrove or any other package that imports `kenlm`. A
    package that looks for a distribution of that name, as datatrove does, then finds one too.

    Example:
        >>> import sys, unittest.mock
        >>> with unittest.mock.patch.dict(sys.modules):
        ...     tg.compat.kenlm.install()
        ...     import kenlm
        >>> kenlm is tg.compat.kenlm
        True
    """
    from tallygram.compat._distribution import KenlmFinder

    sys.modules["kenlm"] = sys.modules[__name__]
    if not any(isinstance(finder, KenlmFinder) for finder in sys.meta_path):
        sys.meta_path.append(KenlmFinder())
