"""Scores texts one at a time, for calls that are too small to repay the making of a block."""

from collections.abc import Callable
from typing import Any

from tallygram.lm.query._short_text_fast import (
    ScoredText,
    may_name_a_file,
    perplexity_of,
    score_lines,
    score_pieces,
    usual_perplexity,
)
from tallygram.lm.query._tokenizer_mismatch import (
    FEW_UNKNOWN,
    FEWEST_TOKENS,
    TextSample,
    has_no_end_marker,
    lacks_subword_model,
    warn_if_no_end_marker,
)
from tallygram.lm.store._model_data import ModelData
from tallygram.reading.core._blocks import utf8
from tallygram.text.tokenizer._rewrite import make_normalizer
from tallygram.text.tokenizer._word_types import is_verbatim, make_line_tokenizer

# Texts of up to this many characters in all are short.
_LONGEST = 1 << 14
# With more texts than this, a block is quicker.
_MOST_TEXTS = 32


class TextScorer:
    """Scores one text at a time with a model. The results are the same as for a block.

    Attributes:
        tokenize: converts a text to its word types in UTF-8, with a sentence on each line.
    """

    def __init__(self, model: ModelData) -> None:
        self.model, self._kernel = model, model.store.kernel
        self._has_marks, self._is_verbatim = model.has_sentence_marks, is_verbatim(model.tokenizer)
        self.tokenize: Callable[[str], bytes] = make_line_tokenizer(model.tokenizer)
        self._lacks_end_marker = self._has_marks and has_no_end_marker(model)
        # This is the most unknown words that cannot lead to a warning of a mismatch.
        self._oov_unchecked = 0 if lacks_subword_model(model) else FEW_UNKNOWN
        self._is_usual = self._is_verbatim and self._has_marks and not self._lacks_end_marker
        self._normalize, self._subwords = make_normalizer(model.tokenizer), None
        if model.tokenizer.subwords is not None:
            from tallygram.lm.query._subword_ids import SubwordEncoder

            self._subwords = SubwordEncoder(model)

    def total(self, text: str, bos: bool, eos: bool) -> float:
        """Return the log10 probability of a text of any length, as `LanguageModel.score` does."""
        if self._subwords and (scored := self._score_subwords(text, bos, eos)):
            return scored.log10
        lines = self.tokenize(text)
        if not self._has_marks:
            return sum(self._kernel.score_lines(each, False, False) for each in lines.split(b"\n"))
        return self._kernel.score_lines(lines, bos, eos) if lines else 0.0

    def score(self, text: str, bos: bool, eos: bool) -> ScoredText:
        """Score a text. `bos` and `eos` apply to each of its sentences."""
        if self._is_verbatim:
            try:
                return score_lines(
                    self._kernel, text, bos and self._has_marks, eos and self._has_marks
                )
            except UnicodeEncodeError:
                pass
        elif self._subwords and (scored := self._score_subwords(text, bos, eos)):
            return scored
        return self.score_lines(self.tokenize(text), bos, eos)

    def score_lines(self, lines: bytes, bos: bool, eos: bool) -> ScoredText:
        """Score what `tokenize` returned."""
        return score_lines(self._kernel, lines, bos and self._has_marks, eos and self._has_marks)

    def perplexity(self, text: str, bos: bool, eos: bool) -> float | None:
        """Return a text's perplexity, or None if the text is long or has no tokens."""
        if self._is_usual:
            perplexity = usual_perplexity(self._kernel, text, bos, eos, self._oov_unchecked)
            if perplexity is not None:
                return perplexity
        if len(text) > _LONGEST:
            return None
        scored = self.score(text, bos, eos)
        if not scored.tokens:
            return None
        # These tests only save the calls, which would add much to the time of a sentence.
        if self._lacks_end_marker or may_name_a_file(text):
            self.warn_of_arguments(text, eos)
        if scored.oov > self._oov_unchecked:
            self.warn_of_mismatch([text], [scored])
        return perplexity_of(scored.known_log10 + scored.unknown_log10, scored.scored)

    def warn_of_arguments(self, texts: object, eos: bool) -> None:
        """Warn if the texts look like file names or tokens, or if `</s>` cannot be scored."""
        if type(texts) is not str or may_name_a_file(texts):
            from tallygram.reading._source_of import source_of

            source_of(texts)
        if eos and self._lacks_end_marker:
            warn_if_no_end_marker(self.model)

    def warn_of_mismatch(self, texts: list[str], scored: list[ScoredText]) -> None:
        """Warn if so many words are unknown that the texts seem not to suit the model."""
        tokens = oov = 0
        for each in scored:
            tokens, oov = tokens + each.tokens, oov + each.oov
        if oov > self._oov_unchecked and (tokens >= FEWEST_TOKENS or not self._oov_unchecked):
            sample = TextSample(self.model)
            sample.add(lambda _: b"".join(map(self.tokenize, texts)))
            sample.warn_of_mismatch()

    def _score_subwords(self, text: str, bos: bool, eos: bool) -> ScoredText | None:
        """Score one line by its subword ids, or return None if its subwords must be spelt out."""
        assert self._subwords is not None
        if self._normalize:
            text = self._normalize(utf8(text)).decode()
        elif not text.isascii():
            text = utf8(text).decode()  # This replaces lone surrogates.
        if (pieces := self._subwords.encode_line(text)) is None:
            return None
        marks = self._has_marks
        return score_pieces(
            self._kernel, pieces, self._subwords.table, bos and marks, eos and marks
        )


def as_short_strings(texts: Any) -> list[str]:
    """Return the texts as a list if they are one or a few short strings, or else an empty list."""
    if type(texts) is str:
        return [texts] if len(texts) <= _LONGEST else []
    is_few = type(texts) in (list, tuple) and len(texts) <= _MOST_TEXTS
    if is_few and set(map(type, texts)) == {str} and sum(map(len, texts)) <= _LONGEST:
        return list(texts)
    return []
