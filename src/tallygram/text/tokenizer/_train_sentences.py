"""Learns sentence ends from CoNLL-U, and measures a tokenizer against it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, Array
from tallygram.errors import InputError, warn_ignored
from tallygram.reading._file_set import Inputs, find_inputs, path_list
from tallygram.reading.core._blocks import Document, block_of
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._conllu import read_conllu
from tallygram.tables._table import Table
from tallygram.text.rules._sentence_model import SentenceModel
from tallygram.text.rules._sentences_fast import FEATURES, SCALE, WEIGHTS, Evidence
from tallygram.text.tokenizer._schemes import SCHEMES, split_by_rules
from tallygram.text.tokenizer._spans import character_starts
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, Tokenizer, make_tokenizer

# The strength of the L2 penalty was chosen on the development sets of EWT and GUM.
_PENALTY = 1.0

Span = tuple[int, int]


@dataclass
class Paragraph:
    """A paragraph's text, with the gold character spans of its tokens and sentences."""

    text: str
    tokens: list[Span] = field(default_factory=list)
    sentences: list[Span] = field(default_factory=list)


class Accuracy(NamedTuple):
    """The exact-span F1 scores for tokens and for sentences, from 0 to 1."""

    tokens: float
    sentences: float


def read_paragraphs(inputs: Inputs, encoding: str | None = None) -> Iterator[Paragraph]:
    """Yield the paragraphs of CoNLL-U files. A `newpar` or `newdoc` comment starts one."""
    for path in find_inputs(inputs):
        texts: list[str] = []
        paragraph = Paragraph("")
        for sentence in read_conllu(path, Decoding(encoding)):
            if sentence.opens_paragraph and texts:
                yield replace(paragraph, text=" ".join(texts))
                texts, paragraph = [], Paragraph("")
            at = paragraph.sentences[-1][0] + len(texts[-1]) + 1 if texts else 0
            texts.append(sentence.text)
            paragraph.tokens += [(at + start, at + stop) for start, stop in sentence.spans]
            paragraph.sentences.append((at, at + len(sentence.text)))
        yield replace(paragraph, text=" ".join(texts))


def f1(found: Sequence[Sequence[Span]], true: Sequence[Sequence[Span]]) -> float:
    """Return F1 = 2 |found ∩ true| / (|found| + |true|), with each size summed over the texts."""
    shared = sum(len(set(a) & set(b)) for a, b in zip(found, true, strict=True))
    return 2 * shared / (sum(map(len, found)) + sum(map(len, true)))


def accuracy(tokenizer: Tokenizer, paragraphs: Sequence[Paragraph]) -> Accuracy:
    """Measure the tokenizer's F1 against the gold tokens and sentences of the paragraphs."""
    tokens, sentences = [], []
    for paragraph in paragraphs:
        found = tokenizer.tokenize(paragraph.text)
        starts = {token.sentence: token.start for token in reversed(found)}
        ends = {token.sentence: token.end for token in found}
        tokens.append([(token.start, token.end) for token in found])
        sentences.append([(starts[number], end) for number, end in ends.items()])
    return Accuracy(
        f1(tokens, [paragraph.tokens for paragraph in paragraphs]),
        f1(sentences, [paragraph.sentences for paragraph in paragraphs]),
    )


def evaluate_tokenizer(
    inputs: Inputs,
    language: str | None = None,
    *,
    tokenizer: AnyTokenizer = None,
    encoding: str | None = None,
) -> Table:
    r"""Measure how well a tokenizer finds the tokens and sentences of a treebank.

    Args:
        inputs, language, encoding: as for `train_sentence_model`.
        tokenizer: the one to measure, which may have a `sentence_model`.

    Returns:
        One row, with the F1 of the exact spans of `tokens` and of `sentences`, as fractions.

    Raises:
        InputError: a file is unreadable or not CoNLL-U.
        OptionError: the language, the tokenizer or the encoding is unknown.

    Example:
        >>> from pathlib import Path
        >>> rows = ["1 Go", "2 .", "1 Stop", "2 ."]
        >>> _ = Path("gold.conllu").write_text("".join(row + " _" * 8 + "\n" for row in rows))
        >>> tg.evaluate_tokenizer("gold.conllu")["sentences"]
        [1.0]
    """
    chosen = make_tokenizer(tokenizer, language=language)
    found = accuracy(chosen, list(read_paragraphs(inputs, encoding)))
    return Table(tokens=[found.tokens], sentences=[found.sentences])


def train_sentence_model(
    inputs: Inputs,
    language: str | None = None,
    *,
    tokenizer: Tokenizer | None = None,
    encoding: str | None = None,
) -> SentenceModel:
    r"""Learn where sentences end from CoNLL-U files, to correct a language's rules.

    At each candidate boundary, P(a sentence starts) = sigmoid(the rules' score + the sum of the
    weights of its features). The weights are fitted with an L2 penalty.

    Args:
        inputs: CoNLL-U files or folders. A `newpar` or `newdoc` comment starts a paragraph.
        language: an ISO code; by default the tokenizer's, or else "en".
        tokenizer: the one whose rules are to be corrected, if it has abbreviations of yours.
        encoding: the files' encoding, if it should not be worked out.

    Returns:
        A model to give to `Tokenizer` as `sentence_model`.

    Raises:
        InputError: a file is unreadable or not CoNLL-U, or no paragraph has two sentences with
            punctuation between them.
        OptionError: the language or the encoding is unknown.

    Example:
        >>> from pathlib import Path
        >>> rows = ["1 Go", "2 .", "1 Stop", "2 ."]
        >>> _ = Path("gold.conllu").write_text("".join(row + " _" * 8 + "\n" for row in rows))
        >>> model = tg.train_sentence_model("gold.conllu")
        >>> tg.Tokenizer(sentence_model=model).sentences("Go. Stop.")
        ['Go.', 'Stop.']
    """
    tokenizer = make_tokenizer(tokenizer, language=language)
    reason = "sentence ends are learnt from the linguistic tokenizer's tokens"
    is_other_scheme = not SCHEMES[tokenizer.scheme].uses_language_rules
    warn_ignored(reason, **{"pattern" if tokenizer.pattern else "tokenizer": is_other_scheme})
    blank = SentenceModel(tokenizer.language, bytes(2 * WEIGHTS))
    tokenizer = replace(tokenizer, sentence_model=blank)
    examples = [
        _extract_examples(tokenizer, paragraph) for paragraph in read_paragraphs(inputs, encoding)
    ]
    features, scores, labels = (np.concatenate(column) for column in zip(*examples, strict=True))
    if not labels.any():
        raise InputError(
            f"{', '.join(path_list(inputs))}: no paragraph has two sentences with punctuation "
            "between them, so there is nothing to learn from; give more text"
        )
    weights = np.round(SCALE * _fit_logistic_regression(features, scores / SCALE, labels)).clip(
        -32767, 32767
    )
    return SentenceModel(tokenizer.language, weights.astype(np.int16).tobytes())


def _extract_examples(tokenizer: Tokenizer, paragraph: Paragraph) -> tuple[Array, Array, Array]:
    """Return a paragraph's training examples, one for each candidate sentence boundary.

    The three arrays are the features, the rules' score, and whether a sentence truly starts there.
    """
    block = block_of([Document(0, paragraph.text)])
    capacity = len(block.data) + 1
    places, scores = np.empty(capacity, np.uint32), np.empty(capacity, np.int32)
    features = np.empty((capacity, FEATURES), np.uint32)
    evidence = Evidence(places, scores, features.ravel())
    split_by_rules(tokenizer, block, evidence)
    starts = character_starts(block.data)[[start for start, _ in paragraph.sentences]]
    found = slice(evidence.count)
    return features[found].copy(), scores[found].copy(), np.isin(places[found], starts)


def _fit_logistic_regression(features: Array, offsets: F64, labels: Array) -> F64:
    """Fit L2-penalised logistic regression with `offsets` as fixed log odds; return the weights."""
    from scipy.optimize import minimize
    from scipy.special import expit

    used, columns = np.unique(features.ravel(), return_inverse=True)

    def loss(weights: F64) -> tuple[float, F64]:
        odds = offsets + weights[columns].reshape(features.shape).sum(1)
        cost = np.logaddexp(0, np.where(labels, -odds, odds)).sum()
        gradient = np.bincount(columns, np.repeat(expit(odds) - labels, FEATURES))
        return cost + _PENALTY / 2 * np.square(weights).sum(), gradient + _PENALTY * weights

    weights = np.zeros(WEIGHTS)
    weights[used] = minimize(loss, np.zeros(len(used)), jac=True, method="L-BFGS-B").x
    return weights
