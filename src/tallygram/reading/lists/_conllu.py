"""CoNLL-U, the format of Universal Dependencies."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tallygram.errors import InputError
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._delimited import Line
from tallygram.reading.lists._gold_files import gold_files
from tallygram.storage._atomic import FilePath

_ID = re.compile(r"(\d{1,9})(?:([-.])(\d{1,9}))?")
_FIRST = re.compile(r"1(-\d+)?\s")
_BEFORE_WORDS = re.compile(r"(1-|0\.)\d+\s")
_COMMENT = re.compile(r"#\s*(text\s*=|newpar\b|newdoc\b)\s*(.*)")


@dataclass
class Sentence:
    """An annotated sentence.

    Attributes:
        words, tags, upos: the syntactic words, their own language's tags, and the universal ones.
        lemmas: theirs, if the file has a column for them.
        spans: where each word is in `text`. Words that are not slices of it, as French `de le`
            is not of `du`, have one span between them.
        opens_paragraph: it has a `newpar` or `newdoc` comment, or is the first of its file.
        opens_document: in a file of names that marks no documents, every sentence does.
    """

    text: str = ""
    words: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    upos: list[str] = field(default_factory=list)
    lemmas: list[str] = field(default_factory=list, kw_only=True)
    spans: list[tuple[int, int]] = field(default_factory=list)
    opens_paragraph: bool = False
    opens_document: bool = True


def read_conllu(path: FilePath, decoding: Decoding) -> Iterator[Sentence]:
    """The sentences of a file or folder, with their spans."""
    for name, lines in gold_files(path, decoding, (".conllu",)):
        yield from conllu_sentences(lines, name, located=True)


def is_word_line(line: str) -> bool:
    """Whether this is meant for a line of CoNLL-U, though it may lack columns."""
    cells = _cells(line)
    return len(cells) > 2 and bool(_ID.fullmatch(cells[0])) and ("\t" in line or len(cells) == 10)


def conllu_sentences(lines: Iterable[Line], name: str, located: bool = False) -> Iterator[Sentence]:
    """The sentences of numbered lines. Only if they are `located` must words match the text."""
    found = False
    for block in _paragraphs(lines):
        sentence = _sentence(block, name, located)
        sentence.opens_paragraph |= not found
        if sentence.words:
            found = True
            yield sentence
    if not found:
        raise InputError(f"{name}: it has no sentences; give a CoNLL-U file")


def word_cells(line: str, name: str, number: int) -> list[str]:
    """The ten cells of a line that is neither blank nor a comment."""
    cells = _cells(line)
    if len(cells) != 10 or not _ID.fullmatch(cells[0]) or not cells[1].strip():
        raise InputError(
            f"{name}, line {number}: this is not CoNLL-U, which has a number, a word and "
            "eight more columns, with tabs between; mend the line"
        )
    return cells


def _cells(line: str) -> list[str]:
    """A line's cells, split at tabs; or at spaces, if it has no tabs."""
    return line.strip().split("\t") if "\t" in line.strip() else line.split()


def _paragraphs(lines: Iterable[Line]) -> Iterator[list[Line]]:
    """Each sentence's lines. Joined files may have no blank line, but the numbers start again."""
    held: list[Line] = []
    last_word = 0
    for number, line in lines:
        line = line.strip()
        if last_word and (not line or (line[0] == "1" and _FIRST.match(line))):
            yield held[:last_word]
            held, last_word = held[last_word:], 0
        if line:
            held.append((number, line))
            if line[0] != "#" and not _BEFORE_WORDS.match(line):
                last_word = len(held)
    yield held


def _sentence(lines: list[Line], name: str, located: bool) -> Sentence:
    sentence = Sentence()
    # Each surface token: its line, form, whether a space follows, and its words if it has several.
    tokens: list[tuple[int, str, bool, list[str]]] = []
    # The number of the last word in the current multiword token, such as 4 after `3-4`.
    covered = 0
    for number, line in lines:
        if line.startswith("#"):
            if comment := _COMMENT.match(line):
                if comment[1].startswith("text"):
                    sentence.text = comment[2].strip()
                else:
                    sentence.opens_paragraph = True
            continue
        cells = word_cells(line, name, number)
        index = _ID.fullmatch(cells[0])
        assert index is not None
        if index[2] is None:
            sentence.words.append(cells[1])
            sentence.lemmas.append(cells[2].strip() or "_")
            sentence.upos.append(cells[3].strip() or "_")
            sentence.tags.append(cells[4].strip() or "_")
        if index[2] is None and 0 < int(index[1]) <= covered:
            tokens[-1][3].append(cells[1])
        elif index[2] != ".":
            covered = int(index[3] or 0)
            spaced = "SpaceAfter=No" not in map(str.strip, cells[9].split("|"))
            tokens.append((number, cells[1], spaced, []))
    if not sentence.text:
        sentence.text = "".join(form + " " * spaced for _, form, spaced, _ in tokens).strip()
    at = 0
    for number, form, _, words in tokens if located else ():
        if (at := sentence.text.find(form, at)) < 0:
            raise InputError(
                f"{name}, line {number}: {form[:60]!r} is not in the sentence's `# text`; "
                "mend one of them, or remove the comment"
            )
        for word in words if "".join(words) == form else [form]:
            sentence.spans.append((at, at + len(word)))
            at += len(word)
    return sentence
