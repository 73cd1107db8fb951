"""Scores files on a cluster's workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from tallygram.errors import OptionError
from tallygram.lm._model import LanguageModel
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.tools._model_or_path import open_model, path_for_workers
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._source import Source
from tallygram.reading.io._bytes import check_exists
from tallygram.scale._map_files import results_by_file
from tallygram.scale._workers import Resources, start_workers
from tallygram.storage._atomic import FilePath
from tallygram.storage._remote import is_url
from tallygram.text.tokenizer._tokenizer import TokenizerChanges

_FileScorer = Callable[[ModelData, FileSet], Iterable[Any]]


@contextmanager
def score_on_workers(
    model: LanguageModel | FilePath,
    changes: TokenizerChanges,
    files: Source,
    scorer: _FileScorer,
    scheduler: str,
    temp_dir: str | None,
) -> Iterator[Iterator[Any]]:
    """Run `scorer` on each file on Dask workers, and give an iterator over its results in order.

    The results must be serializable as JSON. Each worker opens the model for itself, once. The
    cluster stays connected within the `with` block.
    """
    path = path_for_workers(model)
    if not isinstance(files, FileSet):
        raise OptionError("workers read the texts for themselves; pass files, as tg.Documents")
    check_exists(path)
    path = path if is_url(path) else str(Path(path).resolve())
    with start_workers(Resources(None, temp_dir, scheduler)) as workers:
        task = partial(_score_file, workers.store.folder, path, changes, scorer)
        yield results_by_file(workers, files, task)


@lru_cache(maxsize=1)
def open_cached_model(path: str, changes: TokenizerChanges, _run_folder: str) -> ModelData:
    """Open the model once per worker. The folder is in the cache key so each run reopens it."""
    return open_model(path, changes)


def _score_file(
    run_folder: str, path: str, changes: TokenizerChanges, scorer: _FileScorer, file: FileSet
) -> Iterable[Any]:
    return scorer(open_cached_model(path, changes, run_folder), file)
