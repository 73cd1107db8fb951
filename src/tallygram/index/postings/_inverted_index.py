"""The inverted index: the positions of each word, and the documents that have each term.

A *form*, or folded form, is a word or number in lower case, and its *term* is its stem. A
*position* counts the words of the whole index, without punctuation. `_segments.py` in `index/text`
defines *token forms*, each of which has one folded form or none.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from tallygram.basics._arrays import (
    F32,
    I64,
    U32,
    Array,
    are_offsets,
    concatenate_arrays,
    concatenate_offsets,
)
from tallygram.corpus._matrix import inverse_frequencies
from tallygram.corpus.vocabulary._terms import mask_of_kind
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable, table_of_lines
from tallygram.index.postings import _postings_fast
from tallygram.index.text._segments import Segment
from tallygram.storage._validation import check_types, origin_of

_EMPTY = np.zeros(0, np.uint32)


class _PostingsLists:
    """One segment's postings for every form, or for every term, concatenated in `entries`.

    `offsets` delimits each key's entries. If `keys` is not None, only those keys have offsets.
    """

    def __init__(self, arrays: Mapping[str, Array], name: str) -> None:
        self.entries, self.offsets = arrays[name], arrays[f"{name}.offsets"]
        self.keys = arrays.get(f"{name}.keys")
        self._size = len(self.offsets) - 1
        if self._size < 0 or (self.keys is not None and len(self.keys) != self._size):
            raise ValueError("a list and its keys differ in number")

    def slice_of(self, key: int) -> slice:
        """Return the slice of `entries` for a form or term id, which is empty if it is absent."""
        if self.keys is not None:
            place = int(self.keys.searchsorted(np.uint32(key)))
            key = place if place < self._size and self.keys[place] == key else self._size
        if key >= self._size:
            return slice(0, 0)
        return slice(self.offsets.item(key), self.offsets.item(key + 1))

    def all_keys(self) -> Array:
        """Return the form or term ids that `offsets` covers, in order."""
        return np.arange(self._size) if self.keys is None else self.keys

    def is_well_formed(self, n_keys: int) -> bool:
        """Return whether all keys are below `n_keys` and the offsets are well formed."""
        keys_are_known = bool((self.all_keys() < n_keys).all())
        return keys_are_known and are_offsets(self.offsets, len(self.entries))


class _SegmentPostings:
    """One segment's postings: the tokens of each form, and the documents of each term."""

    def __init__(self, segment: Segment, arrays: Mapping[str, Array], first_word: int) -> None:
        check_types(
            arrays,
            u1="counts new.form.stop",
            u4="positions* postings* counts.* words.before words.offsets new.word.form "
            "new.form.term pieces.form",
            u8="words.flags",
        )
        self.arrays, self.segment = arrays, segment
        self.positions = _PostingsLists(arrays, "positions")
        self.postings = _PostingsLists(arrays, "postings")
        self.counts, self._large = arrays["counts"], arrays["counts.places"]
        flags = arrays["words.flags"], arrays["words.before"]
        self.words = _postings_fast.WordPositions(
            segment.tokens, segment.first_token_form, arrays["pieces.form"], *flags, first_word
        )
        if not (
            len(arrays["lengths"]) == len(arrays["words.offsets"]) - 1 == segment.n_documents
            and arrays["lengths"].dtype.kind == "u"
            and len(self.counts) == len(self.postings.entries)
            and len(self._large) == len(arrays["counts.large"])
            and len(arrays["pieces.form"]) == segment.n_token_forms
            and len(arrays["new.form.term"]) == len(arrays["new.form.stop"])
            and all(f"new.{name}" in arrays for name in ("form.text", "term.text", "word.form"))
        ):
            raise ValueError("the postings have the wrong sizes")

    @cached_property
    def _starts_with_large_counts(self) -> set[int]:
        """The start offsets of the postings lists that have a count too large for a byte."""
        offsets = self.postings.offsets
        return set(offsets[offsets.searchsorted(self._large, "right") - 1].tolist())

    def documents_of(self, term: int) -> tuple[U32, Array]:
        """Return the segment's documents that have a term, and its count in each."""
        part = self.postings.slice_of(term)
        if part.start in self._starts_with_large_counts:
            return self.postings.entries[part], self.decode_counts(part)
        return self.postings.entries[part], self.counts[part]

    def decode_counts(self, part: slice) -> U32:
        """Return the counts in a slice of the postings, with the large counts restored."""
        counts = self.counts[part].astype(np.uint32)
        large = slice(*self._large.searchsorted(np.array([part.start, part.stop], np.uint32)))
        counts[self._large[large] - np.uint32(part.start)] = self.arrays["counts.large"][large]
        return counts

    def forms_between(self, start: int, stop: int) -> U32:
        """Return the folded form of each token `start` to `stop`; MISSING for punctuation."""
        token_forms = self.segment.tokens[start:stop] - np.uint32(self.segment.first_token_form)
        forms: U32 = self.arrays["pieces.form"].take(token_forms)
        return forms

    def phrase_starts(self, phrase: list[list[int]]) -> I64:
        """Return the positions in this segment at which a phrase starts."""
        positions = self.positions
        # A word's second spelling is left out of this choice, which affects only the speed.
        parts = [positions.slice_of(forms[0]) for forms in phrase]
        sizes = [part.stop - part.start for part in parts]
        rarest = sizes.index(min(sizes))
        starts = self.words.phrase_starts(positions.entries[parts[rarest]], phrase, rarest)
        for variant in phrase[rarest][1:]:
            candidates = positions.entries[positions.slice_of(variant)]
            if len(more := self.words.phrase_starts(candidates, phrase, rarest)):
                starts = np.sort(np.concatenate([starts, more]), kind="stable")
        return starts

    def is_well_formed(self, n_forms: int, n_terms: int, n_documents: int) -> bool:
        """Return whether all ids are in range, and the large counts are in order."""
        large_places = np.append(self._large, len(self.counts)).astype(int)
        return bool(
            self.positions.is_well_formed(n_forms)
            and self.postings.is_well_formed(n_terms)
            and (self.postings.entries < n_documents).all()
            and (np.diff(large_places) > 0).all()
        )


class InvertedIndex:
    """The postings of all the segments. They may come from a damaged file; see `is_well_formed`.

    Attributes:
        type_forms: the folded form of each word type; MISSING for punctuation.
        form_terms: the term of each form; `stops` flags the forms that are stop words.
        lengths: each document's number of words, without stop words.
        n_words: the number of positions, which counts words and numbers.
        documents_of: returns the documents that have a term, ascending, and its count in each.
    """

    def __init__(self, segments: Sequence[Segment], lists: Sequence[Mapping[str, Array]]) -> None:
        self.arrays, self._origin = lists, origin_of(lists[0])
        self._parts: list[_SegmentPostings] = []
        self.n_words = 0
        for segment, arrays in zip(segments, lists, strict=True):
            self._parts.append(_SegmentPostings(segment, arrays, self.n_words))
            self.n_words += len(arrays["positions"])
        self.type_forms = self._concatenate("new.word.form")
        self.form_terms = self._concatenate("new.form.term")
        self.stops, self.lengths = self._concatenate("new.form.stop"), self._concatenate("lengths")
        self.documents_of = (
            self._parts[0].documents_of
            if len(lists) == 1
            else lru_cache(1 << 12)(self._documents_of)
        )

    def _concatenate(self, name: str) -> Array:
        """Return the arrays of this name from all the segments, concatenated."""
        return concatenate_arrays([arrays[name] for arrays in self.arrays])

    @cached_property
    def forms(self) -> WordTable:
        """Every distinct word or number, in lower case."""
        return table_of_lines(self._concatenate("new.form.text"), self._origin)

    @cached_property
    def terms(self) -> WordTable:
        """Every distinct stem. A stop word is a term of its own."""
        return table_of_lines(self._concatenate("new.term.text"), self._origin)

    @cached_property
    def word_offsets(self) -> I64:
        """The position at which each document starts."""
        return concatenate_offsets([arrays["words.offsets"] for arrays in self.arrays])

    @cached_property
    def words(self) -> U32:
        """The form at each position. Few queries need it, so it is not saved."""
        parts = (part.forms_between(0, len(part.segment.tokens)) for part in self._parts)
        return concatenate_arrays([forms[forms != MISSING] for forms in parts])

    @cached_property
    def norms(self) -> F32:
        """The length of each document's TF-IDF vector, without stop words."""
        self._origin.require(self.is_well_formed(), "its postings are garbled")
        document_frequencies = np.zeros(len(self.terms), np.int64)
        for part in self._parts:
            document_frequencies[part.postings.all_keys()] += np.diff(part.postings.offsets)
        weights = inverse_frequencies(document_frequencies, len(self.lengths))
        totals = np.zeros(len(self.lengths))
        weights[self.form_terms[self.stops > 0]] = 0
        for part in self._parts:
            lists, counts = part.postings, part.decode_counts(slice(0, len(part.counts)))
            offsets = lists.offsets.astype(np.int64)
            _postings_fast.add_squares(
                lists.entries, counts, offsets, weights[lists.all_keys()], totals
            )
        return np.sqrt(totals).astype(np.float32)

    def _documents_of(self, term: int) -> tuple[U32, Array]:
        """Return a term's documents in all the segments, ascending, and its count in each."""
        lists = [found for part in self._parts if len((found := part.documents_of(term))[0])]
        documents, counts = zip(*lists or [(_EMPTY, _EMPTY)], strict=True)
        return concatenate_arrays(documents), concatenate_arrays(counts)

    def count_words(self) -> int:
        """Return the size of the corpus in words. Unlike `n_words`, it leaves out numbers."""
        is_word = np.append(mask_of_kind(self.forms, "word"), False)
        positions = (part.positions for part in self._parts)
        return sum(
            int(np.diff(each.offsets)[is_word.take(each.all_keys(), mode="clip")].sum())
            for each in positions
        )

    def positions_of(self, form: int) -> U32:
        """Return the positions of a folded form, in ascending order."""
        return concatenate_arrays(
            [
                p.words.positions_of(p.positions.entries[p.positions.slice_of(form)])
                for p in self._parts
            ]
        )

    def phrase_starts(self, phrase: list[list[int]]) -> I64:
        """Return the positions at which a phrase starts. Each word is one or two folded forms.

        The search takes the positions of the rarest word, and reads the text around each. A match
        may cross the end of a document.
        """
        return concatenate_arrays([part.phrase_starts(phrase) for part in self._parts])

    def forms_in(self, number: int) -> U32:
        """Return the folded form of each token of a document; MISSING for punctuation."""
        part = next(p for p in reversed(self._parts) if p.segment.first_document <= number)
        number -= part.segment.first_document
        return part.forms_between(*part.segment.token_offsets[number : number + 2])

    def find_documents(self, positions: Array) -> I64:
        """Return the number of the document that holds each position."""
        return self.word_offsets.searchsorted(positions.astype(np.int64), "right") - 1

    def is_well_formed(self) -> bool:
        """Return whether every id and offset is within the array that it refers to."""
        n_forms, n_terms = len(self.forms), len(self.terms)
        forms = np.concatenate([self.type_forms, self._concatenate("pieces.form")])
        return bool(
            len(self.form_terms) == n_forms
            and (forms[forms != MISSING] < n_forms).all()
            and (self.form_terms < n_terms).all()
            and are_offsets(self.word_offsets, self.n_words)
            and all(
                part.is_well_formed(n_forms, n_terms, len(self.lengths)) for part in self._parts
            )
        )

    def is_consistent(self) -> bool:
        """Return whether the word flags and positions agree with the tokens. This is slow."""
        for part in self._parts:
            is_word = part.forms_between(0, len(part.segment.tokens)) != MISSING
            places = part.words.positions_of(np.arange(len(is_word) + 1, dtype=np.uint32))
            if (
                not np.array_equal(np.diff(places), is_word)
                or part.arrays["words.before"][0]
                or np.count_nonzero(is_word) != len(part.positions.entries)
                or not np.append(is_word, False).take(part.positions.entries, mode="clip").all()
            ):
                return False
        return True
