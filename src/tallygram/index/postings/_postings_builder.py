"""Builds the postings of each new segment. `_inverted_index.py` defines forms and terms."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tallygram.basics._arrays import U8, U32, Array, offsets_of, sum_runs, to_smallest_uint
from tallygram.basics._threads import parallel_map, partition_range
from tallygram.corpus.vocabulary._terms import find_stop_words, mask_of_kind, stem_each_type
from tallygram.corpus.vocabulary._token_arrays import look_up_ids
from tallygram.corpus.vocabulary._vocabulary import MISSING, GrowingVocabulary, WordList, WordTable
from tallygram.index.postings import _postings_builder_fast, _postings_fast
from tallygram.index.postings._inverted_index import InvertedIndex
from tallygram.ngrams._trie import tally
from tallygram.text.unicode._canonical_form import plain_form

# This prefix keeps a stop word's term apart from the stems, so that `does` is no hit for `doe`.
_STOP_MARK = b" "
# A count is kept in one byte. One that is this high or higher is also listed in `counts.large`.
_LARGE_COUNT = 255


class PostingsBuilder:
    """Builds postings segment by segment, extending the forms and terms of `known`."""

    def __init__(
        self,
        stem: bool,
        stop_words: frozenset[str],
        language: str,
        known: InvertedIndex | None = None,
    ) -> None:
        self._stem, self._stop_words, self._language = stem, stop_words, language
        self._forms = GrowingVocabulary(known.forms if known else None)
        self._terms = GrowingVocabulary(known.terms if known else None)
        nothing = np.zeros(0, np.uint32)
        self._type_forms = known.type_forms if known else nothing
        self._form_terms = known.form_terms if known else nothing
        self._stop_terms = known.form_terms[known.stops > 0] if known else nothing

    def build(
        self, text: Mapping[str, Array], first_token_form: int, first_document: int
    ) -> dict[str, Array]:
        """Return the postings arrays for the next segment, given the arrays of its text."""
        arrays, new_forms = self.add_word_types(text["new.word.text"])
        forms, tokens = look_up_ids(self._type_forms, text["pieces.word"]), text["tokens"]
        words, places = np.empty(len(tokens), np.uint32), np.empty(len(tokens), np.uint32)
        flags = np.empty(len(tokens) // 64 + 1, np.uint64)
        before = np.empty(len(flags), np.uint32)

        def build_positions() -> dict[str, Array]:
            """Fill the word arrays and flags, and return the postings of each folded form."""
            size = _postings_builder_fast.find_words(
                tokens, first_token_form, forms, words, places, flags, before
            )
            lists, (positions,) = _bucket_sort(words[:size], len(self._forms), [places[:size]])
            return {
                **{f"positions.{name}": array for name, array in lists.items()},
                "positions": positions,
            }

        # The two jobs can run side by side, since stemming holds the GIL and the kernels do not.
        jobs: list[Callable[[], Any]] = [build_positions, lambda: self.add_forms(new_forms)]
        for made in parallel_map(lambda job: job(), jobs):
            arrays |= made
        counter = _postings_fast.WordPositions(tokens, first_token_form, forms, flags, before, 0)
        offsets = counter.positions_of(text["sentences"].take(text["documents"]))
        terms = look_up_ids(self._form_terms, words[: offsets[-1]])
        words = places = terms[:0]  # This frees both arrays.
        arrays |= {
            "pieces.form": forms,
            "words.flags": flags,
            "words.before": before,
            "words.offsets": offsets,
        }
        return arrays | self._build_term_postings(terms, offsets, first_document)

    def add_word_types(self, new_types: U8) -> tuple[dict[str, Array], WordTable]:
        """Fold new word types, given one to a line, and add their forms to the vocabulary.

        Returns:
            The segment's arrays `new.form.text` and `new.word.form`, and a table of the new forms.
        """
        folded = WordTable(
            WordList.from_lines(plain_form(new_types.tobytes().decode(), self._language).encode())
        )
        wanted = np.flatnonzero(mask_of_kind(folded, "word", "number"))
        forms = np.full(len(folded), MISSING, np.uint32)
        forms[wanted] = self._forms.add(folded.word_list, wanted)
        self._type_forms = np.append(self._type_forms, forms)
        new = WordTable(self._forms.take_new())
        new.is_folded = True
        return {"new.form.text": new.word_list.text, "new.word.form": forms}, new

    def add_forms(self, forms: WordTable) -> dict[str, Array]:
        """Stem new forms, add their terms to the vocabulary, and return the arrays to save."""
        stops = find_stop_words(forms, self._stop_words)
        stems = stem_each_type(forms, self._language) if self._stem else forms.word_list
        terms = self._terms.add(stems)
        marked = (_STOP_MARK + word.encode() + b"\n" for word in forms.spell(np.flatnonzero(stops)))
        terms[stops] = self._terms.add(WordList.from_lines(b"".join(marked)))
        self._form_terms = np.append(self._form_terms, terms)
        self._stop_terms = np.append(self._stop_terms, terms[stops])
        new = self._terms.take_new().text
        return {"new.term.text": new, "new.form.term": terms, "new.form.stop": stops.view(np.uint8)}

    def _build_term_postings(
        self, terms: U32, offsets: U32, first_document: int
    ) -> dict[str, Array]:
        """Return the arrays of each term's documents and counts, and of the documents' lengths.

        `terms` has the term of each word, and is overwritten. `offsets` delimits the documents in
        it.
        """
        sizes, counts = np.empty(len(offsets) - 1, np.uint32), np.empty(len(terms), np.uint32)
        edges = np.searchsorted(
            offsets, np.array(partition_range(len(terms))[1:-1], np.uint32)
        ).tolist()

        def count(ends: tuple[int, int]) -> slice:
            first, stop = ends
            start, part = int(offsets[first]), slice(offsets[first], offsets[stop])
            within = offsets[first : stop + 1] - offsets[first]
            size = _postings_builder_fast.count_terms(
                terms[part], within, len(self._terms), counts[part], sizes[first:stop]
            )
            return slice(start, start + size)

        parts = parallel_map(count, pairwise([0, *edges, len(sizes)]))
        terms, counts = _compact(terms, parts), _compact(counts, parts)
        ranked = np.ones(len(self._terms), np.uint32)
        ranked[self._stop_terms] = 0
        lengths = sum_runs(look_up_ids(ranked, terms) * counts, offsets_of(sizes))
        numbers = np.arange(first_document, first_document + len(sizes), dtype=np.uint32)
        lists, (documents, counts) = _bucket_sort(
            terms, len(self._terms), [np.repeat(numbers, sizes), counts]
        )
        large = np.flatnonzero(counts >= _LARGE_COUNT)
        return {
            **{f"postings.{name}": array for name, array in lists.items()},
            "postings": documents,
            "counts": np.minimum(
                counts, _LARGE_COUNT, out=np.empty(len(counts), np.uint8), casting="unsafe"
            ),
            "counts.large": counts[large],
            "counts.places": large.astype(np.uint32),
            "lengths": to_smallest_uint(lengths.astype(np.uint32)),
        }


def _compact(array: U32, parts: list[slice]) -> U32:
    """Move these slices together at the start of the array, and return the filled part."""
    size = 0
    for part in parts:
        array[size : size + part.stop - part.start] = array[part]
        size += part.stop - part.start
    return array[:size]


def _bucket_sort(keys: U32, size: int, columns: list[U32]) -> tuple[dict[str, Array], list[U32]]:
    """Sort the columns by key with a stable bucket sort. Every key is below `size`.

    Returns:
        A dict with the `offsets` of the buckets, and the sorted columns. If most buckets are empty,
        the dict also has `keys`, and the offsets are for those keys only.
    """
    counts = tally(keys, size)
    offsets = offsets_of(counts).astype(np.uint32)

    def sort_column(values: U32) -> U32:
        out = np.empty(len(keys), np.uint32)
        _postings_builder_fast.distribute(keys, values, offsets.copy(), out)
        return out

    lists: dict[str, Array] = {"offsets": offsets}
    if 2 * len(used := np.flatnonzero(counts)) < size:
        lists = {"offsets": offsets[np.append(used, size)], "keys": used.astype(np.uint32)}
    return lists, parallel_map(sort_column, columns)
