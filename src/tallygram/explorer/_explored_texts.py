"""Holds the texts that are being explored, and caches what several views need from them."""

import posixpath
import re
import threading
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

import numpy as np

from tallygram.corpus._sources import tokenizer_for
from tallygram.explorer._commands import Commands
from tallygram.explorer._jobs import SharedResults
from tallygram.index._index import Index
from tallygram.index.annotation._annotated_input import select_annotated
from tallygram.index.text._field_columns import metadata_names
from tallygram.index.text._groups import group_by_field
from tallygram.index.text._selection import Selection, indexed_selection
from tallygram.lm._model import LanguageModel
from tallygram.lm.estimation._train import train
from tallygram.reading._file_set import FileSet
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.core._source import make_no_text_error
from tallygram.reading.fields._values import PATH_FIELDS, as_date, as_number, value_text
from tallygram.text.tokenizer._tokenizer import AnyTokenizer

# A field with more values than this can filter documents, but is not offered for grouping them.
_MAX_GROUPS = 1000


class GroupSize(NamedTuple):
    """A value of a field, as text, and the number of selected documents that have it."""

    value: str
    documents: int


class ExploredTexts:
    """The index of the explored texts. Annotations and language models are made on first use.

    Attributes:
        is_saved: whether the input is a whole index, which `tallygram search` can take.
        sizes: a cached function from a field and conditions to the sizes of the field's groups.
    """

    def __init__(self, texts: Texts, tokenizer: AnyTokenizer, commands: Commands) -> None:
        source = source_of(texts)
        chosen = tokenizer_for(source, tokenizer)
        indexed = indexed_selection(source, chosen)
        is_whole = indexed is not None and not indexed.where
        if is_whole and isinstance(source, FileSet):
            texts = Index.load(source.paths[0])
        self.is_saved = is_whole and isinstance(texts, Index)
        if self.is_saved:
            self.index = cast(Index, texts)
        else:
            self.index = Index.build(source.with_path_fields(PATH_FIELDS), tokenizer=chosen)
        self.text, self.commands = select_annotated(self.index, None).text, commands
        if not self.text.n_tokens:
            raise make_no_text_error(source.name)
        self.name = posixpath.basename(source.name.rstrip("/")) or source.name
        self.sizes = lru_cache(64)(self._count_groups)
        self._annotating = threading.Lock()
        self._filters: SharedResults[bool] = SharedResults(256)
        self._models: SharedResults[LanguageModel] = SharedResults(2)

    def select(self, where: tuple[str, ...], attributes: Collection[str] = ()) -> Selection:
        """Return the documents that meet the conditions, annotated with these attributes."""
        whole = Selection(self.text)
        if where:  # Evaluating the conditions reports their errors and warnings.
            self._filters.get(where, lambda: whole.filter_by(where).chosen() is None)
        if wanted := frozenset(attributes) - {"word"}:
            # The lock keeps several requests from each repeating the slow annotation.
            with self._annotating:
                whole = select_annotated(whole, None, wanted)
        return whole.filter_by(where)

    def count(self, where: tuple[str, ...]) -> int:
        """Return the number of documents that meet the conditions."""
        chosen = self.select(where).chosen()
        return len(self.index) if chosen is None else int(chosen.sum())

    def model(self, where: tuple[str, ...], order: int, smoothing: str) -> LanguageModel:
        """Return a language model of the documents that meet the conditions, trained once."""
        return self._models.get(
            (where, order, smoothing), lambda: train(self.select(where).corpus(), order, smoothing)
        )

    @cached_property
    def fields(self) -> dict[str, int]:
        """The fields that a condition can name, each with its number of distinct values."""
        names = metadata_names(self.text)
        if re.search(r"\.[a-z]\w+(:\d+)?$", str(self.text.documents.ids.of([0])[0])):
            names += [name for name in PATH_FIELDS if name not in names]
        found = {}
        for name in names:
            values = self.text.column(name).values
            items = (v for each in values for v in (each if isinstance(each, list) else [each]))
            size = len(values) if len(values) > 100 * _MAX_GROUPS else _count_distinct(items)
            if size > 1 and not set(name) & set("<>=!"):
                found[name] = size
        return {**found, "id": len(self.index)}

    @cached_property
    def groupings(self) -> list[str]:
        """The fields, and periods of date fields, by which the documents can be grouped.

        Fields that have a different value for every document come last.
        """
        size, found = len(self.index), []
        for name, count in self.fields.items():
            if name != "id" and self._is_date_field(name):
                periods = (f"{name}:{period}" for period in ("year", "month", "decade"))
                found += [
                    p
                    for p in periods
                    if 1 < _count_distinct(self.text.column(p).values) <= _MAX_GROUPS
                ]
            is_repeat = name == "id" and self.fields.get("file") == size
            if 1 < count <= _MAX_GROUPS and not is_repeat:
                found.append(name)
        return sorted(found, key=lambda name: self.fields.get(name) == size)

    def is_ordered(self, field: str) -> bool:
        """Return whether all the values of a field are numbers or dates."""
        values = [each.value for each in self.sizes(field, ())]
        return all(as_number(value) is not None or as_date(value) for value in values)

    def _is_date_field(self, field: str) -> bool:
        """Return whether the field's first values are all dates with at least a month."""
        values = (each for each in self.text.column(field).values[:20] if each is not NO_FIELD)
        dates = [as_date(text) or () for text in map(value_text, values) if text]
        return bool(dates) and min(map(len, dates)) > 1

    def _count_groups(self, field: str, where: tuple[str, ...]) -> list[GroupSize]:
        """Return the size of each group of a field, among documents that meet the conditions."""
        groups = group_by_field(self.select(where), field, quietly=True)
        return [GroupSize(value_text(v), len(numbers)) for v, numbers in groups if v is not None]

    @cached_property
    def folder(self) -> str:
        """The folder that the first and last documents share, which pages leave out of ids."""
        first, last = map(str, self.text.documents.ids.of([0, len(self.index) - 1]))
        ends = [at + 1 for at in np.flatnonzero([each == "/" for each in first]).tolist()]
        return max((first[:end] for end in ends if last.startswith(first[:end])), default="")


def _count_distinct(values: Iterable[object]) -> int:
    """Return the number of distinct values, not counting missing and empty ones."""
    return len({value_text(value) for value in values if value is not NO_FIELD} - {""})
