"""Opens whatever tallygram has saved, and ARPA files."""

import os

from tallygram.lm._arpa_reading import read_arpa
from tallygram.lm._model import LanguageModel
from tallygram.reading._decoding import Decoding
from tallygram.storage import _container
from tallygram.storage._atomic import FilePath
from tallygram.text._tokenizer import Tokenizer, make_tokenizer


def load(
    path: FilePath,
    *,
    verify: bool = False,
    tokenizer: str | Tokenizer | None = None,
    encoding: str | None = None,
) -> LanguageModel:
    """Open a `.tg` file, in milliseconds, or read an ARPA file, which may be compressed.

    Args:
        verify: check all of a `.tg` file against its checksums. Small files always are.
        tokenizer: split text this way, whatever the file says.
        encoding: an ARPA file's encoding, if it should not be worked out.
    """
    if _container.is_container(path):
        container = _container.read(path)
        if verify:
            container.verify()
        model = LanguageModel._from_container(container)
    else:
        model = read_arpa(os.fspath(path), Decoding(encoding))
    if tokenizer is None:
        return model
    chosen = make_tokenizer(tokenizer, isinstance(tokenizer, str) and model.tokenizer.lowercase)
    return LanguageModel._of(model._backoff, chosen, model.smoothing, model._details)
