"""All that an index holds: its settings, and its segments with their text and their lists."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tallygram.errors import warn
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.segments._segment_builder import SegmentArrays, SegmentMaker
from tallygram.index.segments._settings import IndexSettings
from tallygram.index.text._indexed_text import IndexedText
from tallygram.reading._in_memory import numbered_from
from tallygram.reading.core._source import Source
from tallygram.reading.formats._saved_index import INDEX_KIND, INDEX_VERSION
from tallygram.storage._container import Container
from tallygram.storage._validation import NO_FILE, SavedArrays

# An addition takes in the last segments while they are small: one is taken if it has at most twice
# the tokens of those after it, or twice `_SMALL`. No more than `_MOST_MERGED` tokens are taken.
_SMALL, _MOST_MERGED = 1 << 15, 1 << 21


class IndexContents:
    """The text of an index, and its inverted lists.

    Args:
        made_with: the `IndexSettings.fingerprints` from when the lists were made.
        has_lists: False for a file of version 1, whose lists are made when they are first needed.
    """

    def __init__(
        self, settings: IndexSettings, text: IndexedText, made_with: object, has_lists: bool = True
    ) -> None:
        self.settings, self.text, self._made_with = settings, text, made_with
        arrays = [segment.arrays for segment in text.segments]
        self._saved_lists = Inverted(text.segments, arrays) if has_lists else None

    @classmethod
    def of(
        cls, settings: IndexSettings, segments: Iterable[SegmentArrays], name: str
    ) -> "IndexContents":
        """From segments whose lists are up to date."""
        return cls(
            settings, IndexedText(list(segments), settings.tokenizer, name), settings.fingerprints()
        )

    @classmethod
    def open(cls, container: Container) -> "IndexContents":
        """From a file of any version."""
        with container.reading(INDEX_KIND, INDEX_VERSION):
            settings = IndexSettings.from_saved(container.meta, container.arrays)
            made_with = container.meta.get("fingerprints")
            return cls(settings, IndexedText.open(container), made_with, container.version > 1)

    def __reduce__(self) -> tuple[Any, ...]:
        self.text.origin.verify()
        segments = [SavedArrays(arrays, self.text.origin) for arrays in self.segments()]
        return IndexContents.of, (self.settings, segments, self.text.name)

    @cached_property
    def lists(self) -> Inverted:
        """The lists for queries; made again if the stemmer or case folding has changed since."""
        saved = self._saved_lists
        if saved and (self._made_with == self.settings.fingerprints() or self._fits_today(saved)):
            return saved
        self.text.origin.verify()
        self.text.check()
        maker, segments = self.settings.list_maker(), self.text.segments
        return Inverted(
            segments, [maker.lists(s.arrays, s.first_piece, s.first_document) for s in segments]
        )

    def warn_if_stale(self) -> None:
        """Say so if the file's lists could not be used."""
        if self._saved_lists and not self.is_as_saved:
            warn(
                f"{self.text.name}: it was made with another PyStemmer or Python, which treated "
                "some of its words differently, so its lists were made again in memory. To spare "
                "that time, make a new index of it with `tallygram index`, or add to it"
            )

    def _fits_today(self, saved: Inverted) -> bool:
        """Whether the words would be folded and stemmed now just as they were."""
        maker = self.settings.list_maker()
        self.text.vocabulary("word")
        for arrays in saved.arrays:
            with self.text.documents.reading():
                made, forms = maker.forms_of(arrays["new.word.text"])
            made |= maker.terms_of(forms)
            if not all(np.array_equal(arrays[name], new) for name, new in made.items()):
                return False
        return True

    @property
    def is_as_saved(self) -> bool:
        """Whether the file's own lists are the ones in use."""
        return self.lists is self._saved_lists

    def segments(self) -> list[SegmentArrays]:
        """Each segment's arrays, with its lists up to date."""
        pairs = zip(self.text.segments, self.lists.arrays, strict=True)
        return [
            {**{n: a for n, a in segment.arrays.items() if not n.endswith(".keys")}, **lists}
            for segment, lists in pairs
        ]

    def check(self, thoroughly: bool = False) -> None:
        """Report any damage that would lead a kernel astray; or `thoroughly`, any at all."""
        self.text.origin.verify()
        if self.text.origin is not NO_FILE:
            self.text.check()
            lists, n_types = self.lists, len(self.text.vocabulary("word"))
            sound = lists.is_sound() and len(lists.type_forms) == n_types
            if sound and thoroughly:
                sound = lists.is_consistent()
            self.text.origin.require(sound, "its lists are garbled")

    def grown(self, source: Source, budget: int | None) -> tuple[int, Iterator[SegmentArrays]]:
        """How many segments stay as they are when these documents are added; and the new ones."""
        self.check()
        segments, merged = self.text.segments, 0
        kept = len(segments)
        while kept and (size := len(segments[kept - 1].tokens)) <= 2 * max(merged, _SMALL):
            if merged + size > _MOST_MERGED:
                break
            kept, merged = kept - 1, merged + size
        known = self.segments()[:kept]
        before = IndexContents.of(self.settings, known, self.text.name) if known else None
        maker = SegmentMaker(self.settings, budget, (before.text, before.lists) if before else None)
        with self.text.documents.reading():
            for segment in segments[kept:]:
                maker.writer.copy(segment, self.text.documents.ids, self.text.vocabulary)
        n_old = len(self.text.documents)
        return kept, maker.segments(numbered_from(source, n_old), n_old)
