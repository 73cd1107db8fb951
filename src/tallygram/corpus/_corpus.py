"""Tokenize once; after that everything is integer arrays."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from tallygram._arrays import I64, U32, Mask, offsets_of
from tallygram._threads import each
from tallygram.corpus._encoding import Encoded, encode_all
from tallygram.corpus._vocabulary import Vocabulary, VocabularyBuilder
from tallygram.reading._blocks import Block, DocumentId
from tallygram.reading._documents import (
    Documents,
    Inputs,
    Texts,
    blocks_of,
    saved_index,
    source_name,
)
from tallygram.reading._stored import KIND, VERSION
from tallygram.text._token_lists import token_blocks
from tallygram.text._tokenizer import Tokenizer, make_tokenizer


class Corpus:
    """Tokenized text. Make one with `read`, `from_texts` or `from_tokens`.

    Attributes:
        tokenizer: how the text was split and folded.
        vocabulary: the word types, in order of first appearance.
        token_ids: each token's place in the vocabulary.
        sentence_offsets: sentence i is `token_ids[sentence_offsets[i]:sentence_offsets[i + 1]]`.
        document_offsets: likewise, where each document starts among the sentences.
    """

    tokenizer: Tokenizer
    vocabulary: Vocabulary
    token_ids: U32
    sentence_offsets: I64
    document_offsets: I64
    _source: str
    _id_makers: list[Callable[[], Sequence[DocumentId]]]

    def __init__(self) -> None:
        raise TypeError("make a Corpus with Corpus.read, Corpus.from_texts or Corpus.from_tokens")

    @classmethod
    def read(
        cls,
        inputs: Inputs,
        *,
        tokenizer: str | Tokenizer | None = None,
        lowercase: bool = False,
        language: str | None = None,
        lines: bool = False,
        field: str = "text",
        encoding: str | None = None,
        encoding_errors: str = "strict",
        input_format: str | None = None,
    ) -> "Corpus":
        """Read files, folders or `-`. The arguments from `lines` on are those of `Documents`."""
        documents = Documents(
            inputs,
            lines=lines,
            field=field,
            encoding=encoding,
            encoding_errors=encoding_errors,
            input_format=input_format,
        )
        return cls.from_texts(
            documents, tokenizer=tokenizer, lowercase=lowercase, language=language
        )

    @classmethod
    def from_texts(
        cls,
        texts: Texts,
        *,
        tokenizer: str | Tokenizer | None = None,
        lowercase: bool = False,
        language: str | None = None,
    ) -> "Corpus":
        """Tokenize strings or `Document`s, each one document."""
        chosen = tokenizer_for(texts, tokenizer, lowercase, language)
        return cls._build(encode_all(blocks_of(texts), chosen), chosen, source_name(texts))

    @classmethod
    def from_tokens(
        cls, sentences: Iterable[Iterable[str]], *, lowercase: bool = False
    ) -> "Corpus":
        """Take lists of tokens as they are, each one sentence and one document."""
        tokenizer = Tokenizer("whitespace", lowercase=lowercase)
        return cls._build(
            encode_all(token_blocks(sentences), tokenizer), tokenizer, source_name(None)
        )

    @cached_property
    def document_ids(self) -> list[DocumentId]:
        """The id of each document."""
        return [name for maker in self._id_makers for name in maker()]

    @property
    def n_tokens(self) -> int:
        """The number of tokens."""
        return len(self.token_ids)

    @property
    def n_types(self) -> int:
        """The number of distinct tokens."""
        return len(self.vocabulary)

    @property
    def n_sentences(self) -> int:
        """The number of sentences."""
        return len(self.sentence_offsets) - 1

    @property
    def n_documents(self) -> int:
        """The number of documents."""
        return len(self.document_offsets) - 1

    def sentences(self) -> Iterator[list[str]]:
        """Each sentence as a list of words."""
        words = self.vocabulary._strings
        for start, stop in pairwise(self.sentence_offsets.tolist()):
            yield [words[index] for index in self.token_ids[start:stop].tolist()]

    def __repr__(self) -> str:
        return (
            f"<Corpus: {self.n_documents:,} documents, {self.n_sentences:,} sentences, "
            f"{self.n_tokens:,} tokens, {self.n_types:,} types>"
        )

    def _types(self) -> Vocabulary:
        return self.vocabulary

    def _subset(self, sentences: Mask) -> "Corpus":
        """These sentences. Every word type and document stays, though it may now be unused."""
        sizes = np.diff(self.sentence_offsets)
        part = copy.copy(self)
        part.token_ids = self.token_ids[np.repeat(sentences, sizes)]
        part.sentence_offsets = offsets_of(sizes[sentences])
        part.document_offsets = offsets_of(sentences)[self.document_offsets]
        return part

    def _with_types(self, vocabulary: Vocabulary, ids: U32) -> "Corpus":
        """The corpus with each type replaced by one of another vocabulary."""
        other = copy.copy(self)
        other.vocabulary, other.token_ids = vocabulary, ids[self.token_ids]
        return other

    def _cut(self, parts: int) -> "Corpus":
        """The same tokens as so many documents of equal size, each one sentence."""
        other = copy.copy(self)
        other.sentence_offsets = np.arange(parts + 1) * self.n_tokens // parts
        other.document_offsets, other.document_ids = np.arange(parts + 1), list(range(parts))
        return other

    def _without(self, words: Iterable[str]) -> "Corpus":
        """The corpus with these words taken out, and the gaps closed."""
        kept = ~np.isin(self.token_ids, [self.vocabulary._id(word) for word in words])
        part = copy.copy(self)
        part.token_ids, part.sentence_offsets = (
            self.token_ids[kept],
            offsets_of(kept)[self.sentence_offsets],
        )
        return part

    @classmethod
    def _build(
        cls, blocks: Iterable[tuple[Block, Encoded]], tokenizer: Tokenizer, source: str
    ) -> "Corpus":
        corpus = cls.__new__(cls)
        corpus.tokenizer, corpus._source, corpus._id_makers = tokenizer, source, []
        builder = VocabularyBuilder()
        parts: list[tuple[int, U32, U32]] = []
        sentences, documents = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
        n_tokens = n_sentences = 0
        for block, encoded in blocks:
            parts.append((n_tokens, builder.add(encoded.types), encoded.tokens))
            sentences.append(encoded.sentences[1:] + n_tokens)
            if not block.unfinished:
                documents.append(encoded.documents[1:] + n_sentences)
                corpus._id_makers.append(block.ids)
            n_tokens += len(encoded.tokens)
            n_sentences += len(encoded.sentences) - 1

        def renumber(part: tuple[int, U32, U32]) -> None:
            start, ids, tokens = part
            ids.take(tokens, out=corpus.token_ids[start : start + len(tokens)], mode="clip")

        corpus.vocabulary = builder.finish()
        corpus.token_ids = np.empty(n_tokens, np.uint32)
        each(renumber, parts)
        corpus.sentence_offsets = np.concatenate(sentences)
        corpus.document_offsets = np.concatenate(documents)
        for array in (corpus.token_ids, corpus.sentence_offsets, corpus.document_offsets):
            array.flags.writeable = False
        return corpus


def as_corpus(texts: Corpus | Texts, tokenizer: Tokenizer | None = None) -> Corpus:
    """A corpus as it is; anything else tokenized."""
    return texts if isinstance(texts, Corpus) else Corpus.from_texts(texts, tokenizer=tokenizer)


def tokenizer_for(
    texts: Texts,
    tokenizer: str | Tokenizer | None,
    lowercase: bool = False,
    language: str | None = None,
) -> Tokenizer:
    """The tokenizer that the usual arguments stand for. If they ask for nothing, an index's own."""
    chosen = make_tokenizer(tokenizer, lowercase, language)
    if language is not None or chosen != Tokenizer(lowercase=chosen.lowercase):
        return chosen
    if isinstance(own := getattr(texts, "corpus", None), Corpus):
        return make_tokenizer(own.tokenizer, chosen.lowercase)
    if container := saved_index(texts):
        with container.reading(KIND, VERSION):
            return make_tokenizer(
                Tokenizer._from_settings(container.meta["tokenizer"]), chosen.lowercase
            )
    return chosen
