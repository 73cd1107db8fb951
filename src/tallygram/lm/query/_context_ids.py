"""Converts a user's words, or the start of a sentence, to a model's word ids."""

import re
from collections.abc import Sequence

from tallygram.corpus.vocabulary._vocabulary import WordList
from tallygram.errors import warn
from tallygram.lm.store._model_data import ModelData
from tallygram.ngrams._symbols import BOS, EOS, UNK
from tallygram.reading.core._blocks import utf8
from tallygram.text.tokenizer._word_types import fold, is_verbatim, tokenize_to_lines

_SPACE = re.compile("[\0- ]")


def word_ids(model: ModelData, words: Sequence[str]) -> list[int]:
    """Return each word's id. The words are case-folded as the model's text was, not tokenized."""
    if is_verbatim(model.tokenizer):
        try:
            if UNK not in (ids := list(map(model.store.kernel.word_id, words))):
                return ids
        except UnicodeEncodeError:
            pass
    has_space = _SPACE.search("".join(words))
    lines = WordList.from_words(words).lines() if has_space else utf8("\n".join(words))
    folded = fold(model.tokenizer, lines).split(b"\n")[: len(words)]
    ids = list(map(model.store.kernel.word_id, folded))
    if has_space:
        for word, found in zip(words, ids, strict=True):
            if found == UNK and " " in word.strip():
                warn(f"{word!r} is taken as one unknown word; for a run of words, use `score`")
    return ids


def context_ids(model: ModelData, context: str | Sequence[str]) -> list[int]:
    """Return the word ids of a context, which is given as for `LanguageModel.prob`.

    A list gives the ids of its last tokens. A str gives `<s>` and the ids of its last sentence.
    """
    if not isinstance(context, str):
        return word_ids(model, context[-model.store.order :])
    sentence = tokenize_to_lines(model.tokenizer, context)[:-1].rpartition(b"\n")[2]
    ids = map(model.store.kernel.word_id, sentence.split(b" ") if sentence else ())
    opening = [BOS] if model.has_sentence_marks else []
    return opening + [word for word in ids if word not in (BOS, EOS)]
