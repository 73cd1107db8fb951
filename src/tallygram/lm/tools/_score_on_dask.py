"""Scores files on a cluster's workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from tallygram.lm._formats import ReadOptions, read_model
from tallygram.lm.query._score import SentenceMarks, score_tables
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.tools._filter import Batch, Bounds, scored_lines
from tallygram.reading._file_set import FileSet
from tallygram.reading.io._bytes import check_exists
from tallygram.scale._map_files import results_by_file
from tallygram.scale._workers import Resources, Workers, workers_for
from tallygram.storage._remote import is_url
from tallygram.tables._table import Table
from tallygram.text.tokenizer._tokenizer import TokenizerChanges

_FileScorer = Callable[[ModelData, FileSet], Iterable[Any]]


@contextmanager
def remote_model(
    path: str, changes: TokenizerChanges, temp_dir: str | None, scheduler: str
) -> Iterator["RemoteModel"]:
    """A model that scores on the scheduler's cluster, which stays connected within the block."""
    check_exists(path)
    with workers_for(Resources(None, temp_dir, scheduler)) as workers:
        yield RemoteModel(path, changes, workers)


class RemoteModel:
    """A model that each worker opens for itself, once."""

    def __init__(self, path: str, changes: TokenizerChanges, workers: Workers) -> None:
        self.path = path if is_url(path) else str(Path(path).resolve())
        self.changes, self.workers = changes, workers

    def tables(
        self, documents: FileSet, words: bool, orders: bool, marks: SentenceMarks
    ) -> Iterator[Table]:
        """As `score_tables`."""
        scorer = partial(_columns, words=words, orders=orders, marks=marks)
        return (Table(**columns) for columns in self._run(scorer, documents))

    def lines(
        self, documents: FileSet, field: str | None, bounds: Bounds, rows: bool
    ) -> Iterator[Batch]:
        """As `scored_lines`. A line that is outside the fixed bounds comes back empty."""
        for batch in self._run(partial(_lines, field=field, bounds=bounds, rows=rows), documents):
            yield [(line.encode(), score) for line, score in batch]

    def _run(self, scorer: _FileScorer, documents: FileSet) -> Iterator[Any]:
        task = partial(_score_file, self.workers.store.folder, self.path, self.changes, scorer)
        return results_by_file(self.workers, documents, task)


@lru_cache(maxsize=1)
def _cached_model(path: str, changes: TokenizerChanges, _run_folder: str) -> ModelData:
    """The model, opened once a worker. The folder is in the key so that each run opens it anew."""
    return read_model(path, ReadOptions(), changes)


def _score_file(
    run_folder: str, path: str, changes: TokenizerChanges, scorer: _FileScorer, file: FileSet
) -> Iterable[Any]:
    return scorer(_cached_model(path, changes, run_folder), file)


def _columns(
    model: ModelData, file: FileSet, words: bool, orders: bool, marks: SentenceMarks
) -> Iterator[Any]:
    tables = score_tables(model, file, words, orders, marks)
    return ({name: table[name] for name in table.columns} for table in tables)


def _lines(
    model: ModelData, file: FileSet, field: str | None, bounds: Bounds, rows: bool
) -> Iterator[Any]:
    low, high = bounds.fixed
    for batch in scored_lines(model, file, field, rows):
        yield [
            ("\n" if score < low or score > high else line.decode(), score) for line, score in batch
        ]
