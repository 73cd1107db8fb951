"""Applies a function to each input file on a cluster, and returns the results in order."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tallygram.errors import OptionError
from tallygram.reading._file_set import FileSet
from tallygram.scale._array_store import Store, StoredArray, discard
from tallygram.scale._workers import Workers


def results_by_file(
    workers: Workers, documents: FileSet, work: Callable[[FileSet], Iterable[Any]]
) -> Iterator[Any]:
    """Run `work` on each file on the workers, and yield all that it yields, in file order.

    The results come back through the store as JSON, so they must be serializable as JSON.
    """
    if (files := documents.split_by_file()) is None:
        raise OptionError("workers cannot read standard input or a pipe; give files instead")
    for stored_results in workers.results(
        partial(_store_results, workers.store, work, file) for file in files
    ):
        yield from (json.loads(result.read().tobytes()) for result in stored_results)
        discard(stored_results)


def _store_results(
    store: Store, work: Callable[[FileSet], Iterable[Any]], file: FileSet
) -> list[StoredArray]:
    """Run `work` on one file, and write each of its results to the store as JSON."""
    return [store.put(np.frombuffer(json.dumps(each).encode(), np.uint8)) for each in work(file)]
