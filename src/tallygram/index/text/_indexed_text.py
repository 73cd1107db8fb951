"""Text that is kept with its tokens, annotation and fields: all of an index but its lists."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import I64, U32, Array, Mask, are_offsets, end_to_end, joined_offsets
from tallygram.basics._cache import CacheOwner
from tallygram.corpus._corpus import Corpus, assembled
from tallygram.corpus._subcorpus import with_documents
from tallygram.corpus.vocabulary._terms import OTHER_POS
from tallygram.corpus.vocabulary._token_arrays import looked_up, renumbered
from tallygram.corpus.vocabulary._vocabulary import WordTable, table_of_lines
from tallygram.corpus.vocabulary._wildcards import Wildcards
from tallygram.errors import OptionError
from tallygram.index.text._field_values import field_column, field_names
from tallygram.index.text._open import segments_in
from tallygram.index.text._segment_writer import SegmentWriter
from tallygram.index.text._segments import ANNOTATION, NO_VALUE, StoredDocuments
from tallygram.index.text._token_forms import Annotator, BlockPieces, all_pieces, pieces_of
from tallygram.index.text._version_1 import OldDocuments
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._source import Source
from tallygram.reading.fields._where import Chooser, Condition
from tallygram.reading.formats._saved_index import INDEX_KIND, INDEX_VERSION
from tallygram.storage._container import Container
from tallygram.storage._validation import SavedArrays, check_required, check_types, is_utf8
from tallygram.text.tokenizer._serialize import tokenizer_from
from tallygram.text.tokenizer._spans import Spans
from tallygram.text.tokenizer._tokenizer import Tokenizer

TOKEN_ATTRIBUTES = ("word", *ANNOTATION)
# The documents of an old index are converted so many at a time.
_DOCUMENTS_AT_ONCE = 1 << 14


class IndexedText(CacheOwner):
    """The segments' arrays as if they were one. Each is checked and joined when first used.

    Attributes:
        attributes: those of `TOKEN_ATTRIBUTES` that any token has.
        is_annotated_in_memory: whether this is a copy of an index that was annotated on demand.
    """

    def __init__(
        self, segments: Sequence[Mapping[str, Array]], tokenizer: Tokenizer, name: str
    ) -> None:
        self.documents, self.tokenizer, self.name = StoredDocuments(segments), tokenizer, name
        self.segments, self.origin = self.documents.segments, self.documents.origin
        self.attributes = [
            a for a in TOKEN_ATTRIBUTES if any(f"pieces.{a}" in each for each in segments)
        ]
        self.n_tokens = sum(len(segment.tokens) for segment in self.segments)
        self.vocabulary, self.values = cache(self._vocabulary), cache(self._values)
        self.corpus, self.meeting = lru_cache(4)(self._corpus), lru_cache(16)(self._meeting)
        self.corpus_meeting = lru_cache(4)(self._corpus_meeting)
        self.column = lru_cache(16)(partial(field_column, self.documents))
        self.is_annotated_in_memory = False

    @classmethod
    def build(
        cls, source: Source, tokenizer: Tokenizer, annotator: Annotator | None
    ) -> "IndexedText":
        """Read and tokenize, in memory."""
        segments = SegmentWriter(tokenizer).segments(all_pieces(source, tokenizer, annotator))
        return cls(list(segments), tokenizer, source.name)

    @classmethod
    def open(cls, container: Container) -> "IndexedText":
        """The text of a saved index. Version 1 is converted in memory, and keeps its tokens."""
        with container.reading(INDEX_KIND, INDEX_VERSION):
            check_required(container.meta, {"tokenizer": dict})
            tokenizer = tokenizer_from(container.meta["tokenizer"])
            if container.version > 1:
                return cls(segments_in(container), tokenizer, container.name)
            container.verify()
            segments = SegmentWriter(tokenizer).segments(_old_pieces(container.arrays, tokenizer))
            return cls(
                [SavedArrays(s, container.arrays.origin) for s in segments],
                tokenizer,
                container.name,
            )

    @cached_property
    def pieces(self) -> U32:
        """Each token's piece."""
        for segment in self.segments:
            tokens, first = segment.tokens, segment.first_piece
            in_range = not len(tokens) or (
                tokens.max() < first + segment.n_pieces and (not first or tokens.min() >= first)
            )
            self.origin.require(in_range, "its tokens are garbled")
        return end_to_end([segment.tokens for segment in self.segments])

    @cached_property
    def token_offsets(self) -> I64:
        """Where each document starts among the tokens."""
        with self.documents.reading():
            return joined_offsets([segment.token_offsets for segment in self.segments])

    @cached_property
    def sentence_offsets(self) -> I64:
        """Where each sentence starts among the tokens."""
        return self._offsets("sentences")

    def check(self) -> None:
        """Make sure that every number is a place in its table, as kernels take for granted."""
        for attribute in self.attributes:
            self.values(attribute)
        with self.documents.reading():
            for segment in self.segments:
                for name, users in (("spellings", "pieces.spelling"), ("leads", "documents.lead")):
                    offsets, used = segment.arrays[f"{name}.offsets"], segment.arrays[users]
                    sound = (
                        are_offsets(offsets, len(segment.arrays[f"{name}.text"]))
                        and np.diff(offsets).all()
                    )
                    self.origin.require(
                        sound and _are_below(used, len(offsets) - 1), f"its {name} are garbled"
                    )
                text = segment.arrays["spellings.text"]
                self.origin.require(
                    is_utf8(np.where(text == 0xFF, np.uint8(32), text)), "its text is garbled"
                )
        self.origin.require(len(self.pieces) == self.token_offsets[-1], "its documents are garbled")

    def _offsets(self, name: str) -> I64:
        assert len(self.token_offsets)  # Working those out checks the sentences and documents.
        offsets = joined_offsets([segment.arrays[name] for segment in self.segments])
        offsets.flags.writeable = False
        return offsets

    def _vocabulary(self, name: str) -> WordTable:
        table = table_of_lines(self.documents.vocabulary_text(name), self.origin)
        table.language = self.tokenizer.language
        return table

    def _values(self, attribute: str) -> U32:
        """Each piece's place in an attribute's `vocabulary`."""
        values = end_to_end([segment.values(attribute) for segment in self.segments])
        self.origin.require(
            _are_below(values, len(self.vocabulary(attribute))), "its pieces are garbled"
        )
        return values

    def _corpus(self, by: str, pos: tuple[str, ...]) -> Corpus:
        """The tokens as the values of an attribute. Those of another part of speech are marked."""
        types, values = self.vocabulary(by), self.values(by)
        if pos or by != "word":
            others = ~self._of_pos(pos) if pos else np.zeros(len(values), bool)
            values, used = renumbered((2 * values + others).astype(np.uint32), 2 * len(types))
            words = types.word_list.lines(used >> 1)
            marks = np.flatnonzero(np.frombuffer(words, np.uint8) == 10)[used & 1 > 0]
            marked = np.insert(np.frombuffer(words, np.uint8), marks, ord(OTHER_POS))
            types = table_of_lines(marked, self.origin)
            types.language = self.tokenizer.language
        tokens = looked_up(values, self.pieces)
        tokens.flags.writeable = False
        return assembled(
            self.tokenizer,
            self.name,
            types,
            token_ids=tokens,
            sentence_offsets=self.sentence_offsets,
            document_offsets=self._offsets("documents"),
            id_makers=[partial(list, self.documents.ids)],
        )

    def _corpus_meeting(
        self, by: str, pos: tuple[str, ...], where: tuple[Condition, ...]
    ) -> Corpus:
        return with_documents(self.corpus(by, pos), np.flatnonzero(self.meeting(where)))

    def _of_pos(self, pos: Sequence[str]) -> Mask:
        """The pieces with any of these universal tags, or own tags, which may have wildcards."""
        found = np.zeros(len(self.values("word")), bool)
        for wanted in pos:
            is_universal = wanted.upper() in UNIVERSAL_TAGS and "upos" in self.attributes
            attribute = "upos" if is_universal else "tag"
            tags = self.vocabulary(attribute)
            ids = Wildcards(tags).expand(wanted.upper() if is_universal else wanted)
            if not len(ids) and not is_universal:
                known = {*self.vocabulary("upos"), *tags} - {NO_VALUE}
                raise OptionError(
                    f"no token has the part of speech {wanted!r}; choose from "
                    f"{' '.join(sorted(known))[:500]}"
                )
            found |= np.isin(self.values(attribute), ids)
        return found

    def _meeting(self, where: tuple[Condition, ...]) -> Mask:
        """Which documents meet all the conditions."""
        chooser = Chooser(where)
        kept = chooser.among(self.column, field_names(self.documents))
        chooser.report(self.name)
        return kept


UNIVERSAL_TAGS = frozenset(
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()
)


def _are_below(numbers: Array, size: int) -> bool:
    return not len(numbers) or bool(numbers.max() < size)


def _old_pieces(arrays: Mapping[str, Array], tokenizer: Tokenizer) -> Iterator[BlockPieces]:
    """The documents of an index of version 1, which kept each token's bytes in its document."""
    check_types(arrays, u4="bounds", i8="*offsets")
    old, bounds = OldDocuments(arrays), arrays["bounds"].reshape(-1, 2)
    sentences, documents = arrays["sentence_offsets"], arrays["document_offsets"]
    sound = are_offsets(sentences, len(bounds)) and are_offsets(documents, len(sentences) - 1)
    if not (sound and len(documents) - 1 == len(old.ids) and is_utf8(old.text)):
        raise ValueError("the text and its tokens differ")
    has_records = len(arrays["documents.records"]) > 0
    for first, stop in pairwise([*range(0, len(old), _DOCUMENTS_AT_ONCE), len(old)]):
        ends, cuts = old.offsets[first : stop + 1], documents[first : stop + 1]
        data, ends, firsts = old.text[ends[0] : ends[-1]], ends - ends[0], sentences[cuts]
        sizes = np.diff(firsts)
        spans = bounds[firsts[0] : firsts[-1]] + np.repeat(ends[:-1], sizes)[:, None]
        starts_characters = np.append(data, 0).take(spans, mode="clip") & 0xC0 != 0x80
        if len(data) >> 32 or not (
            (np.diff(spans.ravel()) >= 0).all()
            and (spans[:, 1] <= np.repeat(ends[1:], sizes)).all()
            and starts_characters.all()
        ):
            raise ValueError("the tokens are out of order")
        records = list(map(old.document, range(first, stop))) if has_records else []
        block = Block(
            data.tobytes(),
            ends[:-1],
            ends[1:],
            old.ids[first:stop].copy,
            records,
            tokenized=any(document.annotation for document in records),
        )
        within = sentences[cuts[0] : cuts[-1] + 1] - firsts[0]
        yield pieces_of(
            block,
            Spans(spans.astype(np.uint32).ravel(), within, cuts - cuts[0]),
            tokenizer,
            None,
            block,
        )
