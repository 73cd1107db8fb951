"""The scoring methods of `LanguageModel`: a few short strings go one by one, all else in blocks."""

from typing import Any

from tallygram.lm.query._score import (
    Evaluation,
    SentenceMarks,
    evaluate_text,
    make_evaluation,
    prepare_texts,
    tabulate_scores,
)
from tallygram.lm.query._short_text import LONGEST, TextScorer, perplexity_of
from tallygram.lm.query._short_text_fast import ScoredText
from tallygram.reading._source_of import Texts
from tallygram.rows import DocumentScore, WordScore
from tallygram.tables._table import Table, concatenate, table_of, with_rows

# With more texts than this, a block is quicker.
_MOST_TEXTS = 32
_MARKERS = frozenset(("<s>", "</s>"))


def score_documents(scorer: TextScorer, texts: Texts, bos: bool, eos: bool) -> Table[DocumentScore]:
    """Return the table of `LanguageModel.score_documents`."""
    if not (few := _as_short_strings(texts)):
        return _tabulate_blocks(scorer, texts, DocumentScore, SentenceMarks(bos, eos))
    scorer.warn_of_arguments(texts, eos)
    scored = [scorer.score(text, bos, eos) for text in few]
    _warn_of_mismatch(scorer, few, scored)
    return table_of(
        DocumentScore,
        id=list(range(len(few))),
        log10=[each.log10 for each in scored],
        tokens=[each.tokens for each in scored],
        oov=[each.oov for each in scored],
        perplexity=[perplexity_of(each.log10, each.scored) for each in scored],
    )


def score_words(scorer: TextScorer, texts: Texts, bos: bool, eos: bool) -> Table[WordScore]:
    """Return the table of `LanguageModel.score_words`."""
    if not (few := _as_short_strings(texts)):
        return _tabulate_blocks(scorer, texts, WordScore, SentenceMarks(bos, eos))
    scorer.warn_of_arguments(texts, eos)
    ids: list[int] = []
    words: list[str] = []
    columns: tuple[list[Any], ...] = [], [], []
    scored, shows_end = [], eos and scorer.model.has_sentence_marks
    for number, text in enumerate(few):
        lines = scorer.tokenize(text)
        scored.append(scorer.score_lines(lines, bos, eos))
        ids += [number] * scored[-1].tokens
        for line in lines.decode().split("\n")[:-1]:
            tokens = line.split(" ") if line else []
            words += [each for each in tokens if each not in _MARKERS] if "<" in line else tokens
            if shows_end:
                words.append("</s>")
        for column, values in zip(columns, scored[-1].columns(), strict=True):
            column.extend(values)
    _warn_of_mismatch(scorer, few, scored)
    log10, order, oov = columns
    return table_of(WordScore, id=ids, word=words, log10=log10, order=order, oov=oov)


def evaluate(scorer: TextScorer, texts: Texts, bos: bool, eos: bool) -> Evaluation:
    """Return the figures of `LanguageModel.evaluate`."""
    model, few = scorer.model, _as_short_strings(texts)
    scored = [scorer.score(text, bos, eos) for text in few]
    known = unknown = 0.0
    tokens = oov = 0
    for each in scored:
        known, unknown = known + each.known_log10, unknown + each.unknown_log10
        tokens, oov = tokens + each.tokens, oov + each.oov
    if not tokens:
        return evaluate_text(model, prepare_texts(model, texts), SentenceMarks(bos, eos))
    scorer.warn_of_arguments(texts, eos)
    _warn_of_mismatch(scorer, few, scored)
    orders = zip(*[each.count_orders(model.store.order) for each in scored], strict=True)
    return make_evaluation(known, unknown, tokens, oov, tuple(map(sum, orders)))


def _as_short_strings(texts: Any) -> list[str]:
    """Return the texts as a list if they are one or a few short strings, or else an empty list."""
    if type(texts) is str:
        return [texts] if len(texts) <= LONGEST else []
    is_few = type(texts) in (list, tuple) and len(texts) <= _MOST_TEXTS
    if is_few and set(map(type, texts)) == {str} and sum(map(len, texts)) <= LONGEST:
        return list(texts)
    return []


def _warn_of_mismatch(scorer: TextScorer, texts: list[str], scored: list[ScoredText]) -> None:
    if any(each.oov for each in scored):
        scorer.warn_of_mismatch(texts, sum(each.tokens for each in scored))


def _tabulate_blocks(scorer: TextScorer, texts: Texts, row: Any, marks: SentenceMarks) -> Table:
    """Score texts of any kind in blocks, and return one table whose rows are of this class."""
    source = prepare_texts(scorer.model, texts)
    tables = tabulate_scores(scorer.model, source, row is WordScore, False, marks)
    return with_rows(concatenate(tables, row._fields), row)
