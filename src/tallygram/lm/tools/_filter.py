"""Keeps the documents whose perplexity is within bounds, as they stream by."""

import math
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F64
from tallygram.corpus._sources import refuse_corpus, warn_if_split_otherwise
from tallygram.errors import OptionError, OutputError, argument, check_range, warn, warn_ignored
from tallygram.lm._model import LanguageModel
from tallygram.lm.query._score import compute_perplexities, score_blocks
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.tools._model_or_path import open_model
from tallygram.lm.tools._score_on_dask import score_on_workers
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading._write_back import LineWriter, is_parquet, line_maker_for, writer_for
from tallygram.reading.core._blocks import join_document_parts
from tallygram.reading.core._source import Source
from tallygram.storage._atomic import FilePath
from tallygram.storage._remote import is_url
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, TokenizerChanges

# A batch has, for each of some documents, the line to write and the document's perplexity.
Batch = list[tuple[bytes, float]]


class Filtered(NamedTuple):
    """How many documents were kept, of how many, and between which perplexities."""

    kept: int
    total: int
    min_perplexity: float
    max_perplexity: float


@dataclass(frozen=True)
class Bounds:
    """The perplexity bounds or percentiles of `filter`, checked on construction.

    `annotating` says that a perplexity field is being added, in which case no bound is needed.
    """

    low: float | None
    high: float | None
    percentile: float | Sequence[float] | None
    annotating: bool

    def __post_init__(self) -> None:
        is_fixed = self.low is not None or self.high is not None
        if (is_fixed and self.percentile is not None) or (self.keeps_all and not self.annotating):
            raise OptionError(
                "give either a bound on perplexity or a percentile, or a field to add"
            )
        check_range("max_perplexity", self.high, self.low or 0)
        given = self._percentiles
        if len(given) != 2 or not 0 <= given[0] < given[1] <= 100:
            raise OptionError("a percentile is one number up to 100, or a lower and a higher one")

    @property
    def _percentiles(self) -> list[float]:
        """The percentiles as a list, with a lower one of 0 added if only one was given."""
        given = list(np.atleast_1d(100 if self.percentile is None else self.percentile))
        return [0.0, *given] if len(given) == 1 else given

    @property
    def percentiles(self) -> tuple[float, float]:
        """The lower and the higher percentile."""
        lower, higher = self._percentiles
        return lower, higher

    @property
    def keeps_all(self) -> bool:
        """Whether there is no bound, so that even documents with no perplexity are kept."""
        return self.low is None and self.high is None and self.percentile is None

    @property
    def fixed(self) -> tuple[float, float]:
        """The lowest and highest perplexity that the fixed bounds allow, by default 0 and inf."""
        return self.low or 0.0, math.inf if self.high is None else self.high


def filter(
    model: LanguageModel | FilePath,
    texts: Texts,
    output: FilePath,
    *,
    min_perplexity: float | None = None,
    max_perplexity: float | None = None,
    percentile: float | Sequence[float] | None = None,
    add_field: str | None = None,
    temp_dir: str | None = None,
    scheduler: str | None = None,
    tokenizer: AnyTokenizer = None,
    normalize: str | None = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Filtered:
    """Write out the documents whose perplexity is within bounds. One with no words is dropped.

    A JSON line, or a plain line read with `lines`, is written as it came; others become JSON,
    with any markup that their text had.

    Args:
        model: the language model, or its file. With a scheduler, a file that all workers see.
        texts: any kind of text except a `Corpus`; see "Giving text" in docs/python.md.
        output: a file, or `-` for standard output. Rows of Parquet can be written to `.parquet`.
        min_perplexity, max_perplexity: the bounds, both inclusive.
        percentile: instead of bounds: 30 keeps the 30% with the lowest perplexity, and (10, 90)
            the middle 80%.
        add_field: add the perplexity to each JSON object, under this name; `a.b` is `b` within
            `a`. With no bound, every document is written, and one with no words gets null.
        temp_dir: with `percentile`, the folder where documents wait until all are scored.
            With a scheduler, all workers must see it.
        scheduler, tokenizer, normalize, lowercase, language: as for `score_batches`.

    Returns:
        How many documents were kept, of how many, and between which perplexities.

    Raises:
        InputError: a file cannot be read, or `texts` is a `Corpus`.
        OptionError: there are both bounds and a percentile, or neither and no `add_field`; a value
            is out of range; `add_field` names the field that holds the text; or there is a
            scheduler, and the model or the texts are not files.
        OutputError: the output cannot be written.

    Example:
        >>> model = tg.lm.train(["the cat sat", "the dog sat"], 2, "witten-bell")
        >>> texts = ["the cat sat", "sat emu the"]
        >>> result = tg.lm.filter(model, texts, "kept.jsonl", max_perplexity=5)
        >>> result.kept, result.total
        (1, 2)
    """
    refuse_corpus(source := source_of(texts), "the documents are written as they came")
    bounds = Bounds(min_perplexity, max_perplexity, percentile, annotating=add_field is not None)
    changes, rows = TokenizerChanges(tokenizer, normalize, lowercase, language), is_parquet(output)
    with ExitStack() as stack:
        if scheduler is None:
            if percentile is None:
                warn_ignored("only a percentile needs temporary files", temp_dir=temp_dir)
            data = open_model(model, changes)
            warn_if_split_otherwise(source, data.tokenizer)
            batches = score_document_lines(data, source, add_field, rows)
        else:
            scorer = partial(_score_lines_on_worker, field=add_field, bounds=bounds, rows=rows)
            results = stack.enter_context(
                score_on_workers(model, changes, source, scorer, scheduler, temp_dir)
            )
            batches = ([(line.encode(), score) for line, score in batch] for batch in results)
        return write_within_bounds(batches, writer_for(output, source, add_field), bounds, temp_dir)


def _score_lines_on_worker(
    model: ModelData, file: Source, field: str | None, bounds: Bounds, rows: bool
) -> Iterator[list[tuple[str, float]]]:
    """Yield a file's lines and perplexities, with a line outside the fixed bounds left empty."""
    low, high = bounds.fixed
    for batch in score_document_lines(model, file, field, rows):
        yield [
            ("\n" if score < low or score > high else line.decode(), score) for line, score in batch
        ]


def write_within_bounds(
    batches: Iterator[Batch], writer: LineWriter, bounds: Bounds, temp_dir: str | None = None
) -> Filtered:
    """Write the scored lines that are within the bounds. The options are those of `filter`."""
    low, high = bounds.fixed
    percentile, keeps_all = bounds.percentile, bounds.keeps_all
    if percentile is not None and temp_dir and not is_url(temp_dir) and not Path(temp_dir).is_dir():
        raise OutputError(f"{temp_dir}: there is no such folder for temporary files; create it")
    kept = total = 0
    with (
        writer as write,
        tempfile.TemporaryFile(
            dir=None if is_url(temp_dir) or percentile is None else temp_dir
        ) as spool,
    ):
        if percentile is not None:
            scores = array("d")
            for batch in batches:
                spool.writelines(line for line, _ in batch)
                scores.extend(score for _, score in batch)
            spool.seek(0)
            ranked, low, high = _select_percentiles(np.array(scores), *bounds.percentiles)
            waiting = zip(spool, ranked, strict=True)
            batches = iter(lambda: list(islice(waiting, 1024)), [])
        for batch in batches:
            lines = [line for line, score in batch if low <= score <= high or keeps_all]
            write(b"".join(lines))
            kept, total = kept + len(lines), total + len(batch)
    return Filtered(kept, total, low, high)


def _select_percentiles(scores: F64, lower: float, upper: float) -> tuple[F64, float, float]:
    """Return the scores with NaN for those outside the percentiles, and the min and max kept."""
    scored = np.count_nonzero(~np.isnan(scores))
    first, stop = (math.floor(scored * share / 100 + 0.5) for share in (lower, upper))
    chosen = np.argsort(scores, kind="stable")[first:stop]
    ranked = np.full(len(scores), np.nan)
    ranked[chosen] = scores[chosen]
    low, high = scores[chosen[[0, -1]]].tolist() if len(chosen) else (math.nan, math.nan)
    return ranked, low, high


def score_document_lines(
    model: ModelData, source: Source, field: str | None, rows: bool
) -> Iterator[Batch]:
    """Yield batches that pair each document's output line with its perplexity.

    `field` names a JSON field to hold the perplexity. Set `rows` if the output is Parquet.
    """
    if model.store.closed:
        warn(
            "the model has a closed vocabulary, so unknown words cost nothing and junk can get a "
            "low perplexity; to filter, use a model that was trained without "
            f"{argument('--closed', 'closed=True')}"
        )
    source, line_of = line_maker_for(source, field, rows)
    scored, again = tee(score_blocks(model, source))
    batches = join_document_parts(part.block for part in again)
    for scores, documents in zip(compute_perplexities(scored), batches, strict=True):
        pairs = zip(documents, scores, strict=True)
        yield [(line_of(document, score), score) for document, score in pairs]
