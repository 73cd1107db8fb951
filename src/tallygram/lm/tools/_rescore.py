"""Ranks a recogniser's or translator's n-best lists again, with a language model."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import Any, TypeAlias

from tallygram.basics._json import to_json
from tallygram.errors import InputError, OptionError, argument, check_range
from tallygram.lm._model import LanguageModel, check_model
from tallygram.lm.query._score import score_blocks, sum_document_scores
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.tools._dropped_words import mark_dropped_words
from tallygram.lm.tools._nbest_files import read_utterances
from tallygram.reading._source_of import source_of
from tallygram.reading.core._blocks import Document
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import open_writer
from tallygram.storage._input_protection import refuse_overwriting
from tallygram.text.tokenizer._word_types import tokenize_to_lines

_LISTS_PER_BATCH = 512

Hypothesis: TypeAlias = str | Mapping[str, Any]


@dataclass(frozen=True)
class Rescoring:
    """The options of `rescore`."""

    weight: float = 1.0
    length_bonus: float = 0.0
    field: str = "text"
    score_field: str = "score"

    def __post_init__(self) -> None:
        check_range("the weight", self.weight, 0, 1e6)
        check_range("the length bonus", self.length_bonus, -1e6, 1e6)

    def check_hypotheses(self, hypotheses: Iterable[object], place: str) -> list[dict[str, Any]]:
        """Validate the hypotheses, and return a copy of each as a dict.

        Each must have a text, and also a score if any of them has more than a text. Otherwise
        InputError is raised, with `place` to say where they are.
        """
        found = [{self.field: each} if isinstance(each, str) else each for each in hypotheses]
        copies = [dict(each) for each in found if isinstance(each, Mapping)]
        if len(copies) < len(found) or not all(type(c.get(self.field)) is str for c in copies):
            raise InputError(
                f"{place}: each hypothesis must be a string, or have one under {self.field!r}; "
                f"name the right field with {argument('--field')}"
            )
        if any(len(each) > 1 for each in copies) and self.score_field != "":
            for each in copies:
                score = each.get(self.score_field)
                if isinstance(score, bool) or not isinstance(score, Real) or not score < math.inf:
                    raise InputError(
                        f"{place}: a hypothesis has no number under {self.score_field!r}; name "
                        f"the right field with {argument('--score-field')}, or give '' to use no "
                        "score"
                    )
        return copies

    def rank(self, model: ModelData, lists: Sequence[list[dict[str, Any]]]) -> None:
        """Add `lm_log10` and `total` to each hypothesis, and sort each list, in place."""
        if model.store.closed:
            raise OptionError(
                "a closed vocabulary lets unknown words cost nothing; train without "
                f"{argument('--closed', 'closed=True')}"
            )
        # Some tokenizers find no sentence in an empty text, which would then cost nothing.
        empty = model.store.kernel.score_lines("", True, model.has_sentence_marks)
        flat = [each for hypotheses in lists for each in hypotheses]
        # `<unk>` must be one token here, even for a model that was saved before it always was.
        model = replace(model, tokenizer=replace(model.tokenizer, _keeps_marks=True))
        texts = mark_dropped_words(model.tokenizer, [each[self.field] for each in flat])
        source = source_of([Document(0, text) for text in texts])
        scores = sum_document_scores(score_blocks(model, source)) if flat else iter(())
        for each, text, found in zip(flat, texts, scores, strict=True):
            log10 = found if found or tokenize_to_lines(model.tokenizer, text) else empty
            score = each.get(self.score_field, 0) if self.score_field else 0
            weighted = self.weight and self.weight * math.log(10) * log10
            bonus = self.length_bonus * _count_words(each[self.field])
            each.update(lm_log10=log10, total=score + weighted + bonus)
        for hypotheses in lists:
            hypotheses.sort(key=lambda each: -each["total"])


def _count_words(text: str) -> int:
    """Return the number of words between white space. Sentence markers are not words."""
    return len(text.replace("<s>", " ").replace("</s>", " ").split())


def rescore(
    model: LanguageModel,
    hypotheses: Iterable[Hypothesis],
    *,
    weight: float = 1.0,
    length_bonus: float = 0.0,
    field: str = "text",
    score_field: str = "score",
) -> list[dict[str, Any]]:
    """Rank the hypotheses for one utterance by

        total = score + weight ln P(text) + length_bonus words

    The logarithm is natural, as in pyctcdecode's `alpha`. Words are what white space separates,
    other than `<s>` and `</s>`. One that the tokenizer drops, as `letters` drops a number, is
    scored as an unknown word.

    Args:
        model: the language model, whose tokenizer splits each text.
        hypotheses: dicts with a text and a score, where higher is better; or just the texts.
        weight: how much the model counts.
        length_bonus: what each word adds.
        field, score_field: the keys of the text and the score. A `score_field` of "" uses none.

    Returns:
        A copy of each as a dict, with `lm_log10` and `total` added; the best first.

    Raises:
        InputError: a hypothesis lacks its text or its score.
        OptionError: the weight is negative, or the model has a closed vocabulary.

    Example:
        >>> model = tg.lm.train(["the cat sat", "the dog sat"], 2, "witten-bell")
        >>> heard = [{"text": "the cat sad", "score": -1.0}, {"text": "the cat sat", "score": -1.2}]
        >>> tg.lm.rescore(model, heard, weight=0.5)[0]["text"]
        'the cat sat'
    """
    if isinstance(hypotheses, str | Mapping):
        raise TypeError("rescore takes the list of hypotheses for one utterance")
    rescoring = Rescoring(weight, length_bonus, field, score_field)
    ranked = rescoring.check_hypotheses(hypotheses, "the hypotheses")
    check_model(model)
    rescoring.rank(model._data, [ranked])
    return ranked


def rescore_file(
    model: LanguageModel,
    nbest: FilePath,
    output: FilePath,
    *,
    weight: float = 1.0,
    length_bonus: float = 0.0,
    top: int | None = None,
    field: str = "text",
    score_field: str = "score",
    on_error: str = "stop",
) -> None:
    """Rank each n-best list of a file as `rescore` does, and write the lists as JSON Lines.

    Args:
        model, weight, length_bonus, field, score_field: as for `rescore`.
        nbest: JSON or JSON Lines, with lists of `hypotheses`, or with an `id` for each hypothesis.
        output: the file to write, or `-` for standard output.
        top: keep only this many of the best hypotheses of each list.
        on_error: "stop" at a bad line of JSON, or "skip" and count it.

    Raises:
        InputError: the file cannot be read, or a hypothesis lacks its text or its score.
        OptionError: a number is out of range, the model has a closed vocabulary, or the output is
            the input.
        OutputError: the output cannot be written.

    Example:
        >>> import json, pathlib
        >>> model = tg.lm.train(["the cat sat", "the dog sat"], 2, "witten-bell")
        >>> heard = {"hypotheses": ["the cat sad", "the cat sat"]}
        >>> _ = pathlib.Path("nbest.jsonl").write_text(json.dumps(heard))
        >>> tg.lm.rescore_file(model, "nbest.jsonl", "best.jsonl", top=1)
        >>> json.loads(pathlib.Path("best.jsonl").read_text())["hypotheses"][0]["text"]
        'the cat sat'
    """
    check_model(model)
    rescoring, path = Rescoring(weight, length_bonus, field, score_field), os.fspath(nbest)
    refuse_overwriting(os.fspath(output), [path])
    with open_writer(output) as write:
        for lines in rescore_to_lines(model._data, path, rescoring, top, on_error):
            write(lines)


def rescore_to_lines(
    model: ModelData, path: str, rescoring: Rescoring, top: int | None, on_error: str
) -> Iterator[bytes]:
    """Yield chunks of JSON Lines, with each n-best list of a file ranked and cut to `top`."""
    check_range("top", top, 1)
    utterances = read_utterances(path, rescoring.check_hypotheses, on_error)
    while batch := list(islice(utterances, _LISTS_PER_BATCH)):
        rescoring.rank(model, [utterance.hypotheses for utterance in batch])
        records = (record for utterance in batch for record in utterance.records(top))
        yield "".join(f"{to_json(each)}\n" for each in records).encode(errors="backslashreplace")
