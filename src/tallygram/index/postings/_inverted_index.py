"""The inverted index: where each word stands, and which documents have each term.

A *form* is a word or number in lower case, and its *term* is its stem. A *position* counts the
words of the whole index, without punctuation.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from tallygram.basics._arrays import F32, I64, U32, Array, are_offsets, end_to_end, joined_offsets
from tallygram.corpus._matrix import inverse_frequencies
from tallygram.corpus.vocabulary._terms import of_kind
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable, table_of_lines
from tallygram.index.postings import _postings_fast
from tallygram.index.text._segments import Segment
from tallygram.storage._validation import check_types, origin_of

_NONE = np.zeros(0, np.uint32)


class _Stretches:
    """Where each form's, or each term's, entries are in one segment's list."""

    def __init__(self, arrays: Mapping[str, Array], name: str) -> None:
        self.entries, self.offsets = arrays[name], arrays[f"{name}.offsets"]
        self.keys = arrays.get(f"{name}.keys")
        self._size = len(self.offsets) - 1
        if self._size < 0 or (self.keys is not None and len(self.keys) != self._size):
            raise ValueError("a list and its keys differ in number")

    def of(self, key: int) -> slice:
        if self.keys is not None:
            place = int(self.keys.searchsorted(np.uint32(key)))
            key = place if place < self._size and self.keys[place] == key else self._size
        if key >= self._size:
            return slice(0, 0)
        return slice(self.offsets.item(key), self.offsets.item(key + 1))

    def all_keys(self) -> Array:
        return np.arange(self._size) if self.keys is None else self.keys

    def is_sound(self, n_keys: int) -> bool:
        keys_are_known = bool((self.all_keys() < n_keys).all())
        return keys_are_known and are_offsets(self.offsets, len(self.entries))


class _SegmentLists:
    """One segment's lists."""

    def __init__(self, segment: Segment, arrays: Mapping[str, Array], first_word: int) -> None:
        check_types(
            arrays,
            u1="counts new.form.stop",
            u4="positions* postings* counts.* words.before words.offsets new.word.form "
            "new.form.term pieces.form",
            u8="words.flags",
        )
        self.arrays, self.segment = arrays, segment
        self.positions = _Stretches(arrays, "positions")
        self.postings = _Stretches(arrays, "postings")
        self.counts, self._large = arrays["counts"], arrays["counts.places"]
        flags = arrays["words.flags"], arrays["words.before"]
        self.words = _postings_fast.Words(
            segment.tokens, segment.first_piece, arrays["pieces.form"], *flags, first_word
        )
        if not (
            len(arrays["lengths"]) == len(arrays["words.offsets"]) - 1 == segment.n_documents
            and arrays["lengths"].dtype.kind == "u"
            and len(self.counts) == len(self.postings.entries)
            and len(self._large) == len(arrays["counts.large"])
            and len(arrays["pieces.form"]) == segment.n_pieces
            and len(arrays["new.form.term"]) == len(arrays["new.form.stop"])
            and all(f"new.{name}" in arrays for name in ("form.text", "term.text", "word.form"))
        ):
            raise ValueError("the lists have the wrong sizes")

    @cached_property
    def _with_large_counts(self) -> set[int]:
        """Where those terms' postings start that have a count too large for one byte."""
        offsets = self.postings.offsets
        return set(offsets[offsets.searchsorted(self._large, "right") - 1].tolist())

    def documents_of(self, term: int) -> tuple[U32, Array]:
        part = self.postings.of(term)
        if part.start in self._with_large_counts:
            return self.postings.entries[part], self.whole_counts(part)
        return self.postings.entries[part], self.counts[part]

    def whole_counts(self, part: slice) -> U32:
        counts = self.counts[part].astype(np.uint32)
        large = slice(*self._large.searchsorted(np.array([part.start, part.stop], np.uint32)))
        counts[self._large[large] - np.uint32(part.start)] = self.arrays["counts.large"][large]
        return counts

    def forms_between(self, start: int, stop: int) -> U32:
        """The form of each of these tokens, or MISSING."""
        pieces = self.segment.tokens[start:stop] - np.uint32(self.segment.first_piece)
        forms: U32 = self.arrays["pieces.form"].take(pieces)
        return forms

    def phrase_starts(self, forms: list[int]) -> I64:
        parts = list(map(self.positions.of, forms))
        sizes = [part.stop - part.start for part in parts]
        rarest = sizes.index(min(sizes))
        return self.words.phrase_starts(self.positions.entries[parts[rarest]], forms, rarest)

    def is_sound(self, n_forms: int, n_terms: int, n_documents: int) -> bool:
        """Whether the lists name only what the index has, and the large counts are in order."""
        large_places = np.append(self._large, len(self.counts)).astype(int)
        return bool(
            self.positions.is_sound(n_forms)
            and self.postings.is_sound(n_terms)
            and (self.postings.entries < n_documents).all()
            and (np.diff(large_places) > 0).all()
        )


class Inverted:
    """The lists of all the segments, which may come from a damaged file; see `is_sound`.

    Attributes:
        type_forms: the form of each word type; MISSING for punctuation.
        form_terms: the term of each form; `stops` flags the forms that are stop words.
        lengths: each document's number of words, less stop words.
    """

    def __init__(self, segments: Sequence[Segment], lists: Sequence[Mapping[str, Array]]) -> None:
        self.arrays, self._origin = lists, origin_of(lists[0])
        self._parts: list[_SegmentLists] = []
        self.n_words = 0
        for segment, arrays in zip(segments, lists, strict=True):
            self._parts.append(_SegmentLists(segment, arrays, self.n_words))
            self.n_words += len(arrays["positions"])
        self.type_forms = self._joined("new.word.form")
        self.form_terms = self._joined("new.form.term")
        self.stops, self.lengths = self._joined("new.form.stop"), self._joined("lengths")
        self.documents_of = (
            self._parts[0].documents_of
            if len(lists) == 1
            else lru_cache(1 << 12)(self._documents_of)
        )

    def _joined(self, name: str) -> Array:
        return end_to_end([arrays[name] for arrays in self.arrays])

    @cached_property
    def forms(self) -> WordTable:
        """Every distinct word or number, in lower case."""
        return table_of_lines(self._joined("new.form.text"), self._origin)

    @cached_property
    def terms(self) -> WordTable:
        """Every distinct stem. A stop word is a term of its own."""
        return table_of_lines(self._joined("new.term.text"), self._origin)

    @cached_property
    def word_offsets(self) -> I64:
        """The position at which each document starts."""
        return joined_offsets([arrays["words.offsets"] for arrays in self.arrays])

    @cached_property
    def words(self) -> U32:
        """The form at each position. Few queries need it, so it is not saved."""
        parts = (part.forms_between(0, len(part.segment.tokens)) for part in self._parts)
        return end_to_end([forms[forms != MISSING] for forms in parts])

    @cached_property
    def norms(self) -> F32:
        """The length of each document's TF-IDF vector, less stop words."""
        self._origin.require(self.is_sound(), "its lists are garbled")
        having = np.zeros(len(self.terms), np.int64)
        for part in self._parts:
            having[part.postings.all_keys()] += np.diff(part.postings.offsets)
        weights = inverse_frequencies(having, len(self.lengths))
        totals = np.zeros(len(self.lengths))
        weights[self.form_terms[self.stops > 0]] = 0
        for part in self._parts:
            lists, counts = part.postings, part.whole_counts(slice(0, len(part.counts)))
            offsets = lists.offsets.astype(np.int64)
            _postings_fast.add_squares(
                lists.entries, counts, offsets, weights[lists.all_keys()], totals
            )
        return np.sqrt(totals).astype(np.float32)

    def _documents_of(self, term: int) -> tuple[U32, Array]:
        """The documents that have a term, ascending, and its count in each."""
        lists = [found for part in self._parts if len((found := part.documents_of(term))[0])]
        documents, counts = zip(*lists or [(_NONE, _NONE)], strict=True)
        return end_to_end(documents), end_to_end(counts)

    def count_words(self) -> int:
        """Return the size of the corpus in words. Unlike `n_words`, it leaves out numbers."""
        is_word = np.append(of_kind(self.forms, "word"), False)
        positions = (part.positions for part in self._parts)
        return sum(
            int(np.diff(each.offsets)[is_word.take(each.all_keys(), mode="clip")].sum())
            for each in positions
        )

    def positions_of(self, form: int) -> U32:
        """Where a form stands, ascending."""
        return end_to_end(
            [p.words.places(p.positions.entries[p.positions.of(form)]) for p in self._parts]
        )

    def phrase_starts(self, forms: list[int]) -> I64:
        """Where these forms stand in a row: found from the rarest, by reading the text round it."""
        return end_to_end([part.phrase_starts(forms) for part in self._parts])

    def forms_in(self, number: int) -> U32:
        """The form of each token of a document, or MISSING."""
        part = next(p for p in reversed(self._parts) if p.segment.first_document <= number)
        number -= part.segment.first_document
        return part.forms_between(*part.segment.token_offsets[number : number + 2])

    def owners(self, positions: Array) -> I64:
        """The document of each position."""
        return self.word_offsets.searchsorted(positions.astype(np.int64), "right") - 1

    def is_sound(self) -> bool:
        """Whether every number that stands for a place in another array is within it."""
        n_forms, n_terms = len(self.forms), len(self.terms)
        forms = np.concatenate([self.type_forms, self._joined("pieces.form")])
        return bool(
            len(self.form_terms) == n_forms
            and (forms[forms != MISSING] < n_forms).all()
            and (self.form_terms < n_terms).all()
            and are_offsets(self.word_offsets, self.n_words)
            and all(part.is_sound(n_forms, n_terms, len(self.lengths)) for part in self._parts)
        )

    def is_consistent(self) -> bool:
        """Whether the flags and the positions say of the tokens what the pieces do. It is slow."""
        for part in self._parts:
            is_word = part.forms_between(0, len(part.segment.tokens)) != MISSING
            places = part.words.places(np.arange(len(is_word) + 1, dtype=np.uint32))
            if (
                not np.array_equal(np.diff(places), is_word)
                or part.arrays["words.before"][0]
                or np.count_nonzero(is_word) != len(part.positions.entries)
                or not np.append(is_word, False).take(part.positions.entries, mode="clip").all()
            ):
                return False
        return True
