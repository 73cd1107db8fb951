"""Reads sentences with a tag on each word: CoNLL-U, word/TAG text, columns, and IOB2."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice

from tallygram.errors import InputError, warn_ignored
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._conllu import Sentence, conllu_sentences, is_word_line
from tallygram.reading.lists._delimited import SPACES, WORD_TITLES, Layout, Line, cells_of
from tallygram.reading.lists._gold_files import read_gold_files
from tallygram.reading.lists._wrapped_sentences import TaggedLine, split_tagged_sentences
from tallygram.storage._atomic import FilePath

_IOB = re.compile(r"O|[BIES]-\S+")
_WORD_SLASH_TAG = re.compile(r"\S+/[^\s/]+")
_TITLES = (WORD_TITLES, "tag tags pos postag xpos upos label ner nertag nertags iob bio entity")
_TAGGED = Layout(
    "a word, a tab and a tag",
    lambda cells: len(cells) == 2 and bool(cells[0]),
    _TITLES,
    "\t" + SPACES + ";,",
)
_TAG_LAST = Layout(
    "a word and then a tag such as O, B-PER or I-PER",
    lambda cells: len(cells) > 1 and bool(cells[0] and _IOB.fullmatch(cells[-1])),
    _TITLES,
    _TAGGED.delimiters,
    "\t" + SPACES,
)
_NUMBERED = replace(
    _TAG_LAST, fits=lambda cells: len(cells) > 2 and bool(cells[1] and _IOB.fullmatch(cells[2]))
)


def read_tagged(path: FilePath, decoding: Decoding, newlines: str = "auto") -> list[Sentence]:
    """Read tagged sentences from CoNLL-U, from a word and tag on each line, or from word/TAG text.

    `newlines` is whether a line break ends a sentence of word/TAG text: split, join or auto.
    """
    return [
        sentence
        for name, lines in read_gold_files(path, decoding, (".conllu",))
        for sentence in _require_sentences(_parse_tagged_file(lines, name, newlines), name)
    ]


def read_iob(path: FilePath, decoding: Decoding) -> list[Sentence]:
    """Read sentences with IOB tags for named entities.

    Each line has the word first and the tag last, or as in Universal NER, a number, word and tag.
    """
    files = read_gold_files(path, decoding, (".iob2", ".iob", ".bio", ".conll"))
    return [
        sentence
        for name, lines in files
        for sentence in _require_sentences(_parse_iob_file(lines, name), name)
    ]


def _parse_tagged_file(lines: list[Line], name: str, newlines: str) -> Iterable[Sentence]:
    """Detect which tagged format a file's lines are in, and return its sentences."""
    top = _first_lines(lines)
    if any(map(is_word_line, top)):
        warn_ignored("CoNLL-U marks its sentences", newlines=newlines != "auto")
        return conllu_sentences(lines, name)
    tokens = " ".join(top).split()
    slashed = 2 * sum(bool(_WORD_SLASH_TAG.fullmatch(token)) for token in tokens) > len(tokens)
    if slashed or (not any("\t" in line for line in top) and _is_prose(top)):
        rows = [
            _parse_word_tag_line(number, line, name)
            for number, line in lines
            if not line.startswith("# ")
        ]
        return split_tagged_sentences(rows, name, newlines)
    warn_ignored("blank lines end the sentences of a file in columns", newlines=newlines != "auto")
    return _sentences_from_rows(_TAGGED.rows(_drop_comment_lines(lines), name), 0, 1)


def _parse_iob_file(lines: list[Line], name: str) -> Iterable[Sentence]:
    """Detect the columns of an IOB file, and return its sentences."""
    first = "".join(_first_lines(lines)[:1])
    cells = cells_of(first, "\t" if "\t" in first else SPACES)
    if _NUMBERED.fits(cells) and cells[0] == "1":
        return _mark_document_starts(
            _sentences_from_rows(_NUMBERED.rows(_drop_comment_lines(lines), name), 1, 2), lines
        )
    return _mark_document_starts(
        _sentences_from_rows(_TAG_LAST.rows(_drop_comment_lines(lines), name), 0, -1), lines
    )


def _mark_document_starts(sentences: Iterable[Sentence], lines: list[Line]) -> list[Sentence]:
    """Set each sentence's `opens_document` from any `# newdoc` or `-DOCSTART-` lines."""
    sentences = list(sentences)
    if marks := [number for number, line in lines if line.startswith(("# newdoc", "-DOCSTART-"))]:
        filled = [number for number, line in _drop_comment_lines(lines) if line.strip(" \t\r;,")]
        # Counting words from the end leaves out any header.
        starts = {len(filled) - bisect_left(filled, mark) for mark in marks}
        left = 0
        for sentence in reversed(sentences):
            left += len(sentence.words)
            sentence.opens_document = left in starts or sentence is sentences[0]
    return sentences


def _first_lines(lines: list[Line]) -> list[str]:
    """Return the first ten lines that are neither blank nor comments."""
    return list(islice((line for _, line in lines if line.strip() and line[0] != "#"), 10))


def _is_prose(lines: list[str]) -> bool:
    """Return whether most lines have too many words to be a word and its tag."""
    return 2 * sum(len(line.split()) > 2 for line in lines) > len(lines)


def _drop_comment_lines(lines: list[Line]) -> list[Line]:
    """Drop comments and document markers. A `#` with a tag after it is a word, and is kept."""

    def is_comment(line: str) -> bool:
        if line.startswith("#") and "\t" not in line.rstrip():
            last = re.split("[ ;,]", line.rstrip())[-1]
            return not (_IOB.fullmatch(last) or re.fullmatch(r"#\S*[ ;,][A-Z#$]{1,5}\s*", line))
        return line.startswith(("-DOCSTART-", "sep=;", "sep=,"))

    return [line for line in lines if not is_comment(line[1])]


def _sentences_from_rows(rows: Iterable[list[str]], word: int, tag: int) -> Iterator[Sentence]:
    """Yield a sentence for each run of rows between empty rows.

    `word` and `tag` are column numbers. If `word` is not 0, the first column numbers the words, and
    each number 1 also starts a sentence.
    """
    for filled, run in groupby(rows, bool):
        sentence = Sentence()
        for cells in run if filled else ():
            if word and cells[0] == "1" and sentence.words:
                yield sentence
                sentence = Sentence()
            sentence.words.append(cells[word])
            sentence.tags.append(cells[tag])
        if filled:
            yield sentence


def _parse_word_tag_line(number: int, line: str, name: str) -> TaggedLine:
    """Return the (word, tag) pairs of one line of word/TAG text."""
    pairs = [token.rpartition("/") for token in line.split()]
    for word, slash, tag in pairs:
        if not word or not tag:
            raise InputError(
                f"{name}, line {number}: {(word + slash + tag)[:60]!r} is not of the form "
                "word/TAG; mend it, or give CoNLL-U"
            )
    return [(word, tag) for word, _, tag in pairs]


def _require_sentences(sentences: Iterable[Sentence], name: str) -> list[Sentence]:
    """Return the sentences as a list, or raise InputError if the file `name` has none."""
    if not (found := list(sentences)):
        raise InputError(f"{name}: it has no sentences; give tagged text")
    return found
