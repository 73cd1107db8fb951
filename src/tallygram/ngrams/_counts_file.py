"""N-gram counts that were made earlier, or elsewhere."""

import re

import numpy as np

from tallygram._arrays import U32, U64
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._vocabulary import Vocabulary, VocabularyBuilder, WordList
from tallygram.errors import InputError, _warn
from tallygram.ngrams._counting import Counts
from tallygram.ngrams._rows import trie_of
from tallygram.ngrams._symbols import BOS, EOS
from tallygram.ngrams._trie import HIGHEST_ORDER, suffix_links
from tallygram.reading._columns import HEADER_WITHIN
from tallygram.reading._documents import Documents, Inputs, no_text
from tallygram.text._tokenizer import Tokenizer, make_tokenizer

_NOT_A_COUNT = np.uint64(2**64 - 1)
_HEADER = re.compile(r"(?i)\ufeff?(n-?gram|word|token|term)s? (counts?|freq|frequency)")


class CountsFile:
    """Files with an n-gram's words and then its count on each line, to train on in place of text.

    That is the layout of SRILM, of Web 1T and of `tallygram count --format tsv`. The counts of an
    n-gram that is listed twice are added. One that is not listed gets the count that longer ones
    imply. `tokenizer` says how the counted text was split, so that the model can split likewise.

    Attributes:
        order: the length of the longest n-grams.
    """

    def __init__(
        self,
        inputs: Inputs,
        *,
        tokenizer: str | Tokenizer | None = None,
        encoding: str | None = None,
    ) -> None:
        self.tokenizer = make_tokenizer(tokenizer)
        documents = Documents(inputs, encoding=encoding, input_format="text")
        lines = Corpus.from_texts(documents, tokenizer="whitespace")
        self._source = lines._source
        starts, sizes, counts = _entries(lines)
        builder = VocabularyBuilder()
        ids = builder.add(
            WordList.from_lines(self.tokenizer._fold(lines.vocabulary._words.lines()))
        )
        self._vocabulary = builder.finish()
        self.order = int(sizes.max())
        self._rows = [
            (ids[lines.token_ids[starts[sizes == n, None] + np.arange(n)]], counts[sizes == n])
            for n in range(1, self.order + 1)
        ]

    def __repr__(self) -> str:
        return f"<CountsFile: order {self.order}, {sum(len(c) for _, c in self._rows):,} n-grams>"

    def _types(self) -> Vocabulary:
        """The words, among others that have a frequency of 0."""
        return self._vocabulary

    def _frequencies(self) -> U64:
        """Each word's count, as the n-grams of any one order and place show it at most."""
        size = len(self._vocabulary)
        sums = [_sums(column, counts, size) for rows, counts in self._rows for column in rows.T]
        most: U64 = np.max(sums, 0)
        return most

    def _levels(self, ids: U32, size: int, order: int) -> list[Counts]:
        if order > self.order:
            raise InputError(
                f"{self._source}: its longest n-grams have {self.order} word(s); "
                "count longer ones, or lower the order"
            )
        given = []
        for rows, counts in self._rows:
            rows = ids[rows]
            inside = (rows[:, 1:] != BOS).all(1) & (rows[:, :-1] != EOS).all(1)
            given.append((rows[inside], counts[inside]))
        padded = [rows for rows, _ in given]
        for k in reversed(range(self.order - 1)):
            padded[k] = np.concatenate([padded[k], padded[k + 1][:, 1:]])
        trie, nodes = trie_of(padded, size)
        levels = [
            Counts(
                level.words, level.starts, _sums(found[: len(counts)], counts, len(level)), links
            )
            for level, links, found, (_, counts) in zip(
                trie, suffix_links(trie), nodes, given, strict=True
            )
        ]
        for level, above in zip(levels[-2::-1], levels[::-1], strict=False):
            as_context = _sums(above.parents(), above.counts, len(level))
            as_suffix = _sums(above.suffixes, above.counts, len(level))
            level.counts = np.max([level.counts, as_context, as_suffix], 0)
        if not levels[0].counts[EOS]:
            _warn(
                f"{self._source}: no n-gram has </s>, so the model knows nothing of how sentences "
                "start and end; count with --sentence-marks"
            )
        return levels[:order]


def _entries(lines: Corpus) -> tuple[U32, U32, U64]:
    """Where each n-gram starts among the tokens, its number of words, and its count."""
    numbers = [
        int(word) if word.isascii() and word.isdecimal() and len(word) < 19 else _NOT_A_COUNT
        for word in lines.vocabulary
    ]
    filled = np.flatnonzero(np.diff(lines.sentence_offsets))
    starts, lasts = lines.sentence_offsets[filled], lines.sentence_offsets[filled + 1] - 1
    counts = np.array(numbers, np.uint64)[lines.token_ids[lasts]]
    bad = (counts == _NOT_A_COUNT) | (starts == lasts) | (lasts - starts > HIGHEST_ORDER)

    def text(at: int) -> str:
        return " ".join(lines.vocabulary._spell(lines.token_ids[starts[at] : lasts[at] + 1]))

    # Whatever stands above a header at the top is a title, unless it has counts of its own.
    top = next((at for at in range(min(HEADER_WITHIN, len(bad))) if _HEADER.fullmatch(text(at))), 0)
    top *= bool(bad[:top].all())
    for at in map(int, np.flatnonzero(bad[top:]) + top):
        if not _HEADER.fullmatch(line := text(at)):
            file = np.searchsorted(lines.document_offsets, filled[at], "right") - 1
            number = filled[at] - lines.document_offsets[file] + 1
            commas = re.search(r'(?i)[,;]"?(\d+|count)"?$', line)
            raise InputError(
                f"{lines.document_ids[file]}, line {number}: expected words and then a whole "
                f"number, not {line[:60]!r}; "
                + ("counts are not read from CSV, so " if commas else "")
                + "lay them out as `tallygram count --format tsv` does"
            )
    good = ~bad & (counts > 0)
    if not good.any():
        raise no_text(lines._source)
    if counts[good].sum(dtype=float) >= 2.0**63:
        raise InputError(f"{lines._source}: the counts add up to over 2^63; scale them down")
    return starts[good], (lasts - starts)[good], counts[good]


def _sums(nodes: U32, counts: U64, size: int) -> U64:
    sums = np.zeros(size, np.uint64)
    np.add.at(sums, nodes, counts)
    return sums
