"""Keeps the documents whose perplexity is within bounds, as they stream by."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, Mask
from tallygram.basics._threads import parallel_imap
from tallygram.corpus._sources import refuse_corpus, warn_if_split_otherwise
from tallygram.errors import OptionError, OutputError, argument, check_range, warn, warn_ignored
from tallygram.lm._model import LanguageModel
from tallygram.lm.query._score import compute_perplexities
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.tools._model_or_path import open_model
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading._write_back import KeptLines, is_parquet, line_maker_for, write_kept_lines
from tallygram.reading.core._source import Source
from tallygram.storage._atomic import FilePath
from tallygram.storage._remote import is_url
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, TokenizerChanges


class _Batch(NamedTuple):
    """Some scored documents: a function that makes the kept lines, which any thread may call."""

    make_lines: Callable[[], KeptLines]
    urgent: bool = False


_make_lines, _is_urgent = methodcaller("make_lines"), attrgetter("urgent")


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

    def admit(self, scores: F64) -> Mask:
        """Return which perplexities the fixed bounds allow. NaN passes only if `keeps_all`."""
        low, high = self.fixed
        return (low <= scores) & (scores <= high) | self.keeps_all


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
        batches: Iterable[_Batch]
        if scheduler is None:
            if percentile is None:
                warn_ignored("only a percentile needs temporary files", temp_dir=temp_dir)
            data = open_model(model, changes)
            warn_if_split_otherwise(source, data.tokenizer)
            batches = _score_documents(data, source, add_field, bounds, rows)
        else:
            from tallygram.lm.tools._score_on_dask import score_on_workers

            scorer = partial(_score_lines_on_worker, field=add_field, bounds=bounds, rows=rows)
            results = stack.enter_context(
                score_on_workers(model, changes, source, scorer, scheduler, temp_dir)
            )
            batches = (_Batch(partial(KeptLines.from_json_value, each)) for each in results)
        ranking = None
        if percentile is not None:
            ranking = _Ranking(stack.enter_context(_open_spool(temp_dir)), *bounds.percentiles)
            batches = ranking.select(batches)
        counts = write_kept_lines(output, source, add_field, batches, _make_lines, _is_urgent)
    return Filtered(*counts, *(ranking.bounds if ranking else bounds.fixed))


def _score_documents(
    model: ModelData, source: Source, field: str | None, bounds: Bounds, rows: bool
) -> Iterator[_Batch]:
    """Score the source, and yield a batch for each block of whole documents.

    `field` names a JSON field to hold the perplexity. Set `rows` if the output is Parquet.
    """
    if model.store.closed:
        warn(
            "the model has a closed vocabulary, so unknown words cost nothing and junk can get a "
            "low perplexity; to filter, use a model that was trained without "
            f"{argument('--closed', 'closed=True')}"
        )
    source, maker = line_maker_for(source, field, rows)
    for block, scores in compute_perplexities(model, source):
        make_lines = partial(maker.make, block, scores, bounds.admit(scores), checks_all=True)
        yield _Batch(make_lines, block.urgent)


def _score_lines_on_worker(
    model: ModelData, file: Source, field: str | None, bounds: Bounds, rows: bool
) -> Iterator[list[Any]]:
    """Yield the lines of a file that are within the fixed bounds, in a form that JSON can hold."""
    for batch in _score_documents(model, file, field, bounds, rows):
        yield batch.make_lines().to_json_value()


def _open_spool(temp_dir: str | None) -> IO[bytes]:
    """Open a temporary file, in `temp_dir` if that is a local folder."""
    import tempfile

    if temp_dir and not is_url(temp_dir) and not Path(temp_dir).is_dir():
        raise OutputError(f"{temp_dir}: there is no such folder for temporary files; create it")
    return tempfile.TemporaryFile(dir=None if is_url(temp_dir) else temp_dir)


class _Ranking:
    """Holds lines in a temporary file until all are scored, to keep those between two percentiles.

    Attributes:
        bounds: the lowest and highest perplexity that is kept, once that is known.
    """

    def __init__(self, spool: IO[bytes], lower: float, upper: float) -> None:
        self._spool, self._percentiles = spool, (lower, upper)
        self.bounds = math.nan, math.nan

    def select(self, batches: Iterable[_Batch]) -> Iterator[_Batch]:
        """Read all the batches, and then yield them again with only the chosen lines."""
        spool, held = self._spool, []
        for lines in parallel_imap(_make_lines, batches):
            spool.writelines([lines.sizes.tobytes(), lines.data])
            held.append((lines.scores, lines.total))
        keep = self._choose(np.concatenate([np.empty(0), *(scores for scores, _ in held)]))
        spool.seek(0)
        for scores, total in held:
            sizes = np.frombuffer(spool.read(8 * len(scores)), np.int64)
            lines = KeptLines(spool.read(int(sizes.sum())), sizes, scores, total)
            yield _Batch(partial(lines.select, keep[: len(scores)]))
            keep = keep[len(scores) :]

    def _choose(self, scores: F64) -> Mask:
        """Return which of the scores are between the percentiles, and set `bounds`."""
        first, stop = (math.floor(len(scores) * share / 100 + 0.5) for share in self._percentiles)
        chosen = np.argsort(scores, kind="stable")[first:stop]
        if len(chosen):
            self.bounds = float(scores[chosen[0]]), float(scores[chosen[-1]])
        keep = np.zeros(len(scores), bool)
        keep[chosen] = True
        return keep
