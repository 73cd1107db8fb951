"""Makes the inverted lists of each new segment. `_inverted_index.py` says what they are."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tallygram.basics._arrays import U8, U32, Array, narrowed, offsets_of, run_sums
from tallygram.basics._threads import each, split
from tallygram.corpus.vocabulary._terms import of_kind, stemmed_lines, stopped
from tallygram.corpus.vocabulary._token_arrays import looked_up
from tallygram.corpus.vocabulary._vocabulary import MISSING, GrowingVocabulary, WordList, WordTable
from tallygram.index.postings import _postings_builder_fast, _postings_fast
from tallygram.index.postings._inverted_index import Inverted
from tallygram.ngrams._trie import tally
from tallygram.text.unicode._canonical_form import plain_form

# Starts the term of a stop word, which is kept apart so that `does` is no hit for `doe`.
_STOP_MARK = b" "
# A count is kept in one byte. One that is this high or higher is also listed in `counts.large`.
_LARGE_COUNT = 255


class ListMaker:
    """Holds the forms and terms so far, which go on from those of the `known` lists."""

    def __init__(
        self, stem: bool, stop_words: frozenset[str], language: str, known: Inverted | None = None
    ) -> None:
        self._stem, self._stop_words, self._language = stem, stop_words, language
        self._forms = GrowingVocabulary(known.forms if known else None)
        self._terms = GrowingVocabulary(known.terms if known else None)
        nothing = np.zeros(0, np.uint32)
        self._type_forms = known.type_forms if known else nothing
        self._form_terms = known.form_terms if known else nothing
        self._stop_terms = known.form_terms[known.stops > 0] if known else nothing

    def lists(
        self, text: Mapping[str, Array], first_piece: int, first_document: int
    ) -> dict[str, Array]:
        """The lists for the arrays of the next segment's text."""
        arrays, new_forms = self.forms_of(text["new.word.text"])
        forms, tokens = looked_up(self._type_forms, text["pieces.word"]), text["tokens"]
        words, places = np.empty(len(tokens), np.uint32), np.empty(len(tokens), np.uint32)
        flags = np.empty(len(tokens) // 64 + 1, np.uint64)
        before = np.empty(len(flags), np.uint32)

        def by_form() -> dict[str, Array]:
            size = _postings_builder_fast.find_words(
                tokens, first_piece, forms, words, places, flags, before
            )
            lists, (positions,) = _dealt(words[:size], len(self._forms), [places[:size]])
            return {
                **{f"positions.{name}": array for name, array in lists.items()},
                "positions": positions,
            }

        # Stemming holds the interpreter's lock, and listing does not.
        jobs: list[Callable[[], Any]] = [by_form, lambda: self.terms_of(new_forms)]
        for made in each(lambda job: job(), jobs):
            arrays |= made
        counter = _postings_fast.Words(tokens, first_piece, forms, flags, before, 0)
        offsets = counter.places(text["sentences"].take(text["documents"]))
        terms = looked_up(self._form_terms, words[: offsets[-1]])
        words = places = terms[:0]  # That frees them.
        arrays |= {
            "pieces.form": forms,
            "words.flags": flags,
            "words.before": before,
            "words.offsets": offsets,
        }
        return arrays | self._by_term(terms, offsets, first_document)

    def forms_of(self, new_types: U8) -> tuple[dict[str, Array], WordTable]:
        """Take more word types, a line each. Gives the arrays for those, and the new forms."""
        folded = WordTable(
            WordList.from_lines(plain_form(new_types.tobytes().decode(), self._language).encode())
        )
        wanted = np.flatnonzero(of_kind(folded, "word", "number"))
        forms = np.full(len(folded), MISSING, np.uint32)
        forms[wanted] = self._forms.add(folded.word_list, wanted)
        self._type_forms = np.append(self._type_forms, forms)
        new = WordTable(self._forms.take_new())
        new.is_folded = True
        return {"new.form.text": new.word_list.text, "new.word.form": forms}, new

    def terms_of(self, forms: WordTable) -> dict[str, Array]:
        """Take the new forms, and give the arrays for their terms."""
        stops = stopped(forms, self._stop_words)
        stems = stemmed_lines(forms, self._language) if self._stem else forms.word_list
        terms = self._terms.add(stems)
        marked = (_STOP_MARK + word.encode() + b"\n" for word in forms.spell(np.flatnonzero(stops)))
        terms[stops] = self._terms.add(WordList.from_lines(b"".join(marked)))
        self._form_terms = np.append(self._form_terms, terms)
        self._stop_terms = np.append(self._stop_terms, terms[stops])
        new = self._terms.take_new().text
        return {"new.term.text": new, "new.form.term": terms, "new.form.stop": stops.view(np.uint8)}

    def _by_term(self, terms: U32, offsets: U32, first_document: int) -> dict[str, Array]:
        """Each term's documents. `terms`, the term of each word, is overwritten."""
        sizes, counts = np.empty(len(offsets) - 1, np.uint32), np.empty(len(terms), np.uint32)
        edges = np.searchsorted(offsets, np.array(split(len(terms))[1:-1], np.uint32)).tolist()

        def count(ends: tuple[int, int]) -> slice:
            first, stop = ends
            start, part = int(offsets[first]), slice(offsets[first], offsets[stop])
            within = offsets[first : stop + 1] - offsets[first]
            size = _postings_builder_fast.count_terms(
                terms[part], within, len(self._terms), counts[part], sizes[first:stop]
            )
            return slice(start, start + size)

        parts = each(count, pairwise([0, *edges, len(sizes)]))
        terms, counts = _closed_up(terms, parts), _closed_up(counts, parts)
        ranked = np.ones(len(self._terms), np.uint32)
        ranked[self._stop_terms] = 0
        lengths = run_sums(looked_up(ranked, terms) * counts, offsets_of(sizes))
        numbers = np.arange(first_document, first_document + len(sizes), dtype=np.uint32)
        lists, (documents, counts) = _dealt(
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
            "lengths": narrowed(lengths.astype(np.uint32)),
        }


def _closed_up(array: U32, parts: list[slice]) -> U32:
    """These stretches, moved to the start of the array."""
    size = 0
    for part in parts:
        array[size : size + part.stop - part.start] = array[part]
        size += part.stop - part.start
    return array[:size]


def _dealt(keys: U32, size: int, columns: list[U32]) -> tuple[dict[str, Array], list[U32]]:
    """Sort the columns by key, and otherwise keep their order.

    Returns:
        The `offsets` of the keys' stretches, with the `keys` themselves if most have none; and the
        columns.
    """
    counts = tally(keys, size)
    offsets = offsets_of(counts).astype(np.uint32)

    def deal(values: U32) -> U32:
        out = np.empty(len(keys), np.uint32)
        _postings_builder_fast.deal(keys, values, offsets.copy(), out)
        return out

    lists: dict[str, Array] = {"offsets": offsets}
    if 2 * len(used := np.flatnonzero(counts)) < size:
        lists = {"offsets": offsets[np.append(used, size)], "keys": used.astype(np.uint32)}
    return lists, each(deal, columns)
