"""Warns when a text is probably not tokenized or case-folded as a model's training text was."""

from collections.abc import Callable

from tallygram.errors import argument, warn
from tallygram.lm.query._token_ids_fast import count_unknown_words
from tallygram.lm.store._model_data import ModelData, unmarked_model_remedy
from tallygram.ngrams._symbols import UNK
from tallygram.text.tokenizer._word_types import is_verbatim

_SAMPLE_TOKENS = 10_000
# Fewer tokens than this show only whether the model is of subwords.
FEWEST_TOKENS = 100
# So do this many unknown words, or fewer.
FEW_UNKNOWN = 10
# These subwords of SentencePiece, WordPiece and byte-level BPE are not words of any plain text.
_COMMON_SUBWORDS = "▁ ▁a ▁s ▁1 ▁0 ▁( ▁the ##s ##e ##a ##n Ġ Ġa Ġs Ġthe".split()


class TextSample:
    """Counts the unknown words among a text's first tokens, to detect a tokenizer mismatch."""

    def __init__(self, model: ModelData) -> None:
        self.model, self.is_checked = model, False
        self.tokens = self.unknown = self.unknown_capitals = self.known_capitals = 0

    def add(self, spell: Callable[[int], str | bytes]) -> None:
        """Add a block's first tokens to the sample, and check the sample once it is large enough.

        `spell` is as in `TokenIds`.
        """
        if self.is_checked:
            return
        tokens, unknown, unknown_capitals, known_capitals = count_unknown_words(
            self.model.store.kernel, spell(_SAMPLE_TOKENS), _SAMPLE_TOKENS
        )
        self.tokens += tokens
        self.unknown += unknown
        self.unknown_capitals += unknown_capitals
        self.known_capitals += known_capitals
        if self.tokens >= _SAMPLE_TOKENS:
            self.warn_of_mismatch()

    def warn_of_mismatch(self) -> None:
        """Warn, at most once, if so many tokens are unknown that the tokenizer seems wrong.

        With a tiny model or text, the only check is whether the model is made of subwords.
        """
        if self.is_checked or not self.unknown:
            return
        self.is_checked, share, model = True, self.unknown / self.tokens, self.model
        enough = self.tokens >= FEWEST_TOKENS and model.store.ngram_counts[0] >= 300
        many_capitals = self.unknown_capitals > max(FEW_UNKNOWN, self.tokens / 50)
        if share > 0.2 and lacks_subword_model(model):
            remedy = (
                f"the model is of subwords, so give {argument('--tokenizer sentencepiece:FILE')} "
                "or huggingface:FILE"
            )
        elif enough and many_capitals and not self.known_capitals:
            remedy = (
                "it seems to be in lower case, so give "
                f"{argument('--lowercase', 'lowercase=True')}, or {argument('--normalize ccnet')}"
            )
        elif enough and share > 0.5:
            remedy = "check the text's language, and that it is split and folded as the model's was"
        else:
            return
        warn(f"{share:.0%} of the tokens are unknown to the model; {remedy}")


def lacks_subword_model(model: ModelData) -> bool:
    """Return whether the model's words are subwords, though it splits text only at white space."""
    word_id = model.store.kernel.word_id
    return is_verbatim(model.tokenizer) and sum(word_id(p) != UNK for p in _COMMON_SUBWORDS) > 1


def has_no_end_marker(model: ModelData) -> bool:
    """Return whether the model was imported, and has no probability for `</s>`."""
    return model.smoothing is None and model.store.kernel.score_lines("", False, True) <= -99


def warn_if_no_end_marker(model: ModelData) -> None:
    """Warn if `</s>` is about to be scored by a model that has no probability for it."""
    if has_no_end_marker(model):
        warn(
            "the model has no probability for </s>; if it lacks sentence marks, "
            + unmarked_model_remedy()
        )
