"""Works on each file on a cluster's workers. The results come back through the store, in order."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tallygram.errors import OptionError
from tallygram.reading._file_set import FileSet
from tallygram.scale._array_store import Store, Stored, discard
from tallygram.scale._workers import Workers


def results_by_file(
    workers: Workers, documents: FileSet, work: Callable[[FileSet], Iterable[Any]]
) -> Iterator[Any]:
    """What `work` yields for each file in turn. It must be fit for JSON."""
    if (files := documents.each_file()) is None:
        raise OptionError("workers cannot read standard input or a pipe; give files instead")
    for pieces in workers.results(partial(_stored, workers.store, work, file) for file in files):
        yield from (json.loads(piece.read().tobytes()) for piece in pieces)
        discard(pieces)


def _stored(store: Store, work: Callable[[FileSet], Iterable[Any]], file: FileSet) -> list[Stored]:
    return [store.put(np.frombuffer(json.dumps(each).encode(), np.uint8)) for each in work(file)]
