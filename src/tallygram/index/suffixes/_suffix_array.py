"""Builds and opens suffix arrays: a segment's token numbers, sorted by the text from each on."""

from collections.abc import Mapping

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, offsets_of
from tallygram.basics._cache import cached_per_object
from tallygram.corpus.vocabulary._token_arrays import look_up_ids
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.errors import InputError, argument, warn
from tallygram.index.annotation._annotated_input import select_annotated
from tallygram.index.suffixes._plain_signs import PlainWords
from tallygram.index.suffixes._suffix_search import Suffixes
from tallygram.index.suffixes._suffix_sort import sort_suffixes
from tallygram.index.text._indexed_text import IndexedText
from tallygram.ngrams._trie import tally
from tallygram.reading._source_of import Texts
from tallygram.storage._validation import NO_FILE
from tallygram.text.tokenizer._subwords import subword_model
from tallygram.text.tokenizer._tokenizer import AnyTokenizer


def build_suffix_array(symbols: U32) -> U32:
    """Return the suffix array of a text of symbols, which `_suffix_search.pyx` defines."""
    if max(len(symbols), int(symbols.max(initial=0)) + 2) >> 31:
        raise InputError("the text has too many tokens for one suffix array; take a part of it")
    order = np.empty(len(symbols), np.uint32)
    sort_suffixes(symbols.view(np.intc), int(symbols.max(initial=0)) + 1, order.view(np.intc))
    return order


def build_suffix_arrays(
    arrays: Mapping[str, Array], first_token_form: int, plain: PlainWords | None = None
) -> dict[str, Array]:
    """Return the arrays `suffixes` and `suffixes.starts` for a segment's text.

    The second says where the suffixes that begin with each word start. It is left empty if the
    vocabulary is larger than the segment. If `plain` merges any words with earlier ones, a third
    array, `suffixes.merged`, lists them.
    """
    words, first_final_form = arrays["pieces.word"], int(arrays["last_pieces"][0])
    words, merged = plain.merged(words) if plain else (words, words[:0])
    token_form_symbols = np.zeros(first_token_form + len(words), np.uint32)
    token_form_symbols[first_token_form:] = 2 * words + (np.arange(len(words)) < first_final_form)
    symbols, size = look_up_ids(token_form_symbols, arrays["tokens"]), int(words.max(initial=0)) + 1
    starts = offsets_of(tally(symbols, 2 * size))[::2] if size <= len(symbols) else np.zeros(0)
    made = {"suffixes": build_suffix_array(symbols), "suffixes.starts": starts.astype(np.uint32)}
    return made | {"suffixes.merged": merged} if len(merged) else made


class SuffixIndex:
    """A text with the suffix array of each segment.

    Attributes:
        words: the vocabulary.
        plain: the vocabulary with plain apostrophes and hyphens, for looking words up.
        orders: the suffix array of each segment.
        is_as_saved: whether all of those came with the segments, so that none had to be sorted.
        kernel: searches all the suffix arrays.
        unknown: the word id of a subword model's unknown token, which matches nothing.
    """

    def __init__(self, text: IndexedText) -> None:
        self.text, self.words = text, text.vocabulary("word")
        tokenizer, self.unknown = text.tokenizer, MISSING
        if tokenizer.subwords:
            self.unknown = self.words.id(
                subword_model(tokenizer.scheme, tokenizer.subwords).unknown or ""
            )
        # The kernels trust the token forms, and sorting trusts the tokens. Reading `text.values`
        # and `text.token_form_ids` checks them.
        text.values("word")
        self.plain = PlainWords(tokenizer, self.words)
        values = [self.plain.merged(segment.values("word")) for segment in text.segments]
        are_usable = [
            "suffixes" in segment.arrays
            and np.array_equal(segment.arrays.get("suffixes.merged", ()), merged)
            for segment, (_, merged) in zip(text.segments, values, strict=True)
        ]
        self.is_as_saved = all(are_usable)
        if not self.is_as_saved:
            assert len(text.token_form_ids) == text.n_tokens
        with text.documents.guard_reading():
            made = [
                s.arrays
                if is_usable
                else build_suffix_arrays(s.arrays, s.first_token_form, self.plain)
                for s, is_usable in zip(text.segments, are_usable, strict=True)
            ]
            self.orders: list[U32] = [arrays["suffixes"] for arrays in made]
            self.kernel = Suffixes(
                [
                    (
                        s.tokens,
                        words,
                        a["suffixes"],
                        a["suffixes.starts"],
                        s.first_token_form,
                        s.first_final_form,
                    )
                    for s, a, (words, _) in zip(text.segments, made, values, strict=True)
                ]
            )

    @classmethod
    def of(cls, texts: Texts, tokenizer: AnyTokenizer = None) -> "SuffixIndex":
        """Return an index's saved suffix arrays, or build them in memory for other input."""
        selection = select_annotated(texts, tokenizer)
        text = selection.text
        if selection.chosen() is not None:
            return cls(IndexedText.build(selection, text.tokenizer, None))
        return _open_suffix_index(text)

    def known(self, ids: U32) -> U32:
        """Return the word ids with the `unknown` id replaced by MISSING."""
        if self.unknown == MISSING:
            return ids
        return np.where(ids == self.unknown, np.uint32(MISSING), ids)

    def places(self, phrase: U32, most: int | None = None) -> I64:
        """Return the tokens at which a phrase starts, ascending; up to `most` per segment."""
        spans = zip(self.text.segments, self.orders, self.kernel.ranges(phrase, False), strict=True)
        places = np.sort(
            np.concatenate(
                [order[a:b][:most].astype(np.int64) + s.first_token for s, order, (a, b) in spans]
            )
        )
        self.text.origin.require(
            not len(places) or places[-1] + len(phrase) <= self.text.n_tokens,
            "its suffixes are garbled",
        )
        return places


@cached_per_object
def _open_suffix_index(text: IndexedText) -> SuffixIndex:
    """Return the text's suffix arrays, and warn once if a saved index had to be sorted for them."""
    index = SuffixIndex(text)
    if text.origin is not NO_FILE and not index.is_as_saved:
        warn(
            f"{text.name}: its suffixes were sorted in memory; "
            f"`{argument('tallygram index --ngrams', 'Index.build(ngrams=True)')}` spares that "
            "time"
        )
    return index
