"""Scores text a block at a time, and sums the scores by document or over everything."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, F64, I64, U8, U32, Array, sum_runs
from tallygram.basics._threads import parallel_imap
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._encode import Encoded, encode
from tallygram.corpus._sources import warn_if_split_otherwise
from tallygram.corpus.vocabulary._vocabulary import WordList
from tallygram.lm.query._tokenizer_mismatch import TextSample, warn_if_no_end_marker
from tallygram.lm.store._base import ModelStore
from tallygram.lm.store._model_data import ModelData
from tallygram.ngrams._symbols import BOS, EOS, UNK, mark_sentences, remove_sentence_markers
from tallygram.ngrams._trie import HIGHEST_ORDER
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._source import Source, make_no_text_error
from tallygram.tables._coded_column import CodedColumn
from tallygram.tables._table import Table
from tallygram.text.tokenizer._word_types import blocks_for, fold

_DOCUMENTS_PER_BLOCK = 1 << 14


@dataclass(frozen=True)
class Evaluation:
    """How well a model predicts a text, pooled over its tokens. `</s>` is a token, `<s>` is not.

    With a closed vocabulary, unknown words count in `tokens` and `oov`, and in nothing else.

    Attributes:
        perplexity: 2 to the power of the entropy.
        perplexity_known: the same without the unknown words.
        entropy: the cross-entropy, in bits per token.
        tokens: the number of tokens.
        oov: how many of them the model does not know.
        log10: the log10 probability of the whole text.
        orders: how many tokens were matched by a unigram, a bigram, and so on.
    """

    perplexity: float
    perplexity_known: float
    entropy: float
    tokens: int
    oov: int
    log10: float
    orders: tuple[int, ...]

    @property
    def oov_rate(self) -> float:
        """The share of the tokens that the model does not know."""
        return self.oov / self.tokens


class SentenceMarks(NamedTuple):
    """Whether each sentence starts with `<s>`, and whether its `</s>` is scored."""

    bos: bool = True
    eos: bool = True


BOTH_MARKS = SentenceMarks()


class ScoredBlock(NamedTuple):
    """The scores of one block of text.

    Attributes:
        block, encoded: the block, and its tokens before sentence markers were added.
        words: the model's ids for the tokens, with `<s>` and `</s>` around each sentence. A
            `</s>` that is not scored is written as `<s>`.
        log10: each word's log10 probability.
        matched: the order of the n-gram that gave it. Both are 0 for a word that is not scored:
            `<s>`, and an unknown word if the vocabulary is closed.
        documents: the offsets of the documents in `words`.
    """

    block: Block
    encoded: Encoded
    words: U32
    log10: F32
    matched: U8
    documents: I64


def prepare_texts(model: ModelData, texts: Texts) -> Corpus | Source:
    """Return a user's texts as input for `score_blocks`, and warn of another tokenizer's tokens."""
    source = source_of(texts)
    warn_if_split_otherwise(source, model.tokenizer)
    return texts if isinstance(texts, Corpus) else source


def score_blocks(
    model: ModelData, source: Corpus | Source, marks: SentenceMarks = BOTH_MARKS
) -> Iterator[ScoredBlock]:
    """Tokenize with the model's tokenizer and score, on all threads, yielding block by block."""
    store, tokenizer = model.store, model.tokenizer
    marks = marks if model.has_sentence_marks else SentenceMarks(False, False)
    if marks.eos:
        warn_if_no_end_marker(model)
    if isinstance(source, Corpus):
        types = WordList.from_lines(fold(tokenizer, source._types.word_list.lines()))
        ids = store.ids(types)
        parts = _split_into_blocks(source, types)
        return _warn_of_mismatch(
            parallel_imap(lambda part: _score_block(store, *part, ids, marks), parts), model
        )

    def score(block: Block) -> ScoredBlock:
        encoded = encode(block, tokenizer)
        return _score_block(store, block, encoded, store.ids(encoded.types), marks)

    return _warn_of_mismatch(
        parallel_imap(score, blocks_for(source, tokenizer), lambda block: block.urgent), model
    )


def _warn_of_mismatch(blocks: Iterator[ScoredBlock], model: ModelData) -> Iterator[ScoredBlock]:
    """Yield the blocks unchanged, and warn if the first ones seem not to suit the model."""
    sample = TextSample(model)
    for scored in blocks:
        sample.add(scored.encoded)
        yield scored
    sample.warn_of_mismatch()


def _split_into_blocks(corpus: Corpus, types: WordList) -> Iterator[tuple[Block, Encoded]]:
    """Yield a corpus as tokenized blocks, which have the documents' ids but no bytes."""
    empty = np.empty(0, np.int64)
    for first in range(0, corpus.n_documents, _DOCUMENTS_PER_BLOCK):
        documents = corpus.document_offsets[first : first + _DOCUMENTS_PER_BLOCK + 1]
        sentences = corpus.sentence_offsets[documents[0] : documents[-1] + 1]
        tokens = corpus.token_ids[sentences[0] : sentences[-1]]
        names = corpus.document_ids[first : first + _DOCUMENTS_PER_BLOCK]
        encoded = Encoded(types, tokens, sentences - sentences[0], documents - documents[0])
        yield Block(b"", empty, empty, names.copy), encoded


def _score_block(
    model: ModelStore, block: Block, encoded: Encoded, ids: U32, marks: SentenceMarks
) -> ScoredBlock:
    """Score one tokenized block. `ids` maps its word types to the model's word ids."""
    tokens, sentences = remove_sentence_markers(encoded.tokens, encoded.sentences, ids)
    encoded = encoded._replace(tokens=tokens, sentences=sentences)
    words, offsets = mark_sentences(tokens, sentences, ids)
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    log10, matched = model.score(words, firsts if marks.bos else np.append(firsts, firsts + 1))
    unscored = firsts if marks.eos else np.append(firsts, lasts)
    words[unscored], log10[unscored], matched[unscored] = BOS, 0, 0
    if model.closed:
        log10[words == UNK] = matched[words == UNK] = 0
    return ScoredBlock(block, encoded, words, log10, matched, offsets[encoded.documents])


def evaluate_text(
    model: ModelData, source: Corpus | Source, marks: SentenceMarks = BOTH_MARKS
) -> Evaluation:
    """Score the text, and return its perplexity and other figures over all its documents."""
    order = model.store.order
    known = unknown = 0.0
    tokens = oov = 0
    orders = np.zeros(order, np.int64)
    for scored in score_blocks(model, source, marks):
        is_unknown = scored.words == UNK
        known += float(scored.log10.sum(dtype=np.float64, where=~is_unknown))
        unknown += float(scored.log10[is_unknown].sum(dtype=np.float64))
        oov += int(np.count_nonzero(is_unknown))
        orders += [np.count_nonzero(scored.matched == k + 1) for k in range(order)]
        tokens += int(np.count_nonzero(scored.words != BOS))
    if not tokens:
        raise make_no_text_error(source_of(source).name)
    log10 = known + unknown
    perplexity, perplexity_known = _perplexity(
        np.array([log10, known]), np.array([orders.sum(), tokens - oov])
    ).tolist()
    entropy = -log10 / max(1, int(orders.sum())) * math.log2(10)
    return Evaluation(
        perplexity=perplexity,
        perplexity_known=perplexity_known,
        entropy=entropy,
        tokens=tokens,
        oov=oov,
        log10=log10,
        orders=tuple(orders.tolist()),
    )


def tabulate_documents(blocks: Iterable[ScoredBlock], orders: int = 0) -> Iterator[Table]:
    """Yield tables with a row per document, and match counts for the first `orders` orders."""

    def columns(scored: ScoredBlock) -> list[Array]:
        usual = [scored.log10, scored.matched > 0, scored.words != BOS, scored.words == UNK]
        return usual + [scored.matched == k + 1 for k in range(orders)]

    for block, sums in _sum_by_document(blocks, columns):
        tokens, oov, *matches = sums[2:].astype(np.int64).tolist()
        yield Table(
            id=block.ids(),
            log10=sums[0].tolist(),
            tokens=tokens,
            oov=oov,
            perplexity=_perplexity(sums[0], sums[1]).tolist(),
            **order_columns(matches),
        )


def compute_perplexities(blocks: Iterable[ScoredBlock]) -> Iterator[list[float]]:
    """Yield lists of the documents' perplexities, with NaN where only `</s>` was scored."""

    def columns(scored: ScoredBlock) -> list[Array]:
        counted = scored.matched > 0
        return [scored.log10, counted, counted & (scored.words != EOS)]

    for _, (log10, tokens, words) in _sum_by_document(blocks, columns):
        yield np.where(words > 0, _perplexity(log10, tokens), np.nan).tolist()


def _sum_by_document(
    blocks: Iterable[ScoredBlock], columns: Callable[[ScoredBlock], list[Array]]
) -> Iterator[tuple[Block, F64]]:
    """Yield each block that finishes documents, with the sums of `columns` for each document.

    The sums have a row for each column and a column for each document. A document that runs over
    several blocks is yielded with the last of them."""
    carried: Array | int = 0
    for scored in blocks:
        sums = np.array([sum_runs(column, scored.documents) for column in columns(scored)])
        sums = sums + carried
        carried = sums if scored.block.unfinished else 0
        if not scored.block.unfinished:
            yield scored.block, sums


def order_columns(counts: Sequence[list[int]]) -> dict[str, list[int]]:
    """Return the match counts of each order as columns named `order1`, `order2` and so on."""
    return {f"order{k}": column for k, column in enumerate(counts, 1)}


def tabulate_words(blocks: Iterable[ScoredBlock]) -> Iterator[Table]:
    """Yield tables with a row per token, spelt as in the text even if it is unknown."""
    for scored in blocks:
        types, tokens, sentences, *_ = scored.encoded
        spellings = [*types.lines().decode().split("\n")[:-1], "</s>"]
        shown = scored.words != BOS
        ends = sentences[1:] if EOS in scored.words else sentences[:0]
        words = np.insert(tokens, ends, len(spellings) - 1)
        sizes = sum_runs(shown, scored.documents).astype(np.int64)
        yield Table(
            id=CodedColumn(
                np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes), scored.block.ids()
            ),
            word=CodedColumn(words, spellings),
            log10=CodedColumn(scored.log10[shown]),
            order=CodedColumn(scored.matched[shown], range(HIGHEST_ORDER + 1)),
            oov=CodedColumn(scored.words[shown] == UNK, [False, True]),
        )


def _perplexity(log10: F64, tokens: Array) -> F64:
    with np.errstate(all="ignore"):
        perplexity: F64 = 10 ** (-log10 / tokens)
    return perplexity


def tabulate_scores(
    model: ModelData, source: Corpus | Source, words: bool, orders: bool, marks: SentenceMarks
) -> Iterator[Table]:
    """Return the tables that `lm score` prints: a row per token if `words`, else per document."""
    scored = score_blocks(model, source, marks)
    if words:
        return tabulate_words(scored)
    return tabulate_documents(scored, model.store.order if orders else 0)


def sum_document_scores(blocks: Iterable[ScoredBlock]) -> Iterator[float]:
    """Yield each document's log10 probability."""
    for _, (log10,) in _sum_by_document(blocks, lambda scored: [scored.log10]):
        yield from log10.tolist()
