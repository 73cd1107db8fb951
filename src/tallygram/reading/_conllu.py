"""CoNLL-U, the format of Universal Dependencies."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tallygram.errors import InputError
from tallygram.reading._decoding import Decoding, text_lines
from tallygram.reading._files import display_name

_ID = re.compile(r"(\d{1,9})(?:([-.])(\d{1,9}))?")
_COMMENT = re.compile(r"#\s*(text\s*=|newpar\b|newdoc\b)\s*(.*)")


@dataclass
class Sentence:
    """An annotated sentence.

    Attributes:
        words, tags, upos: the syntactic words, their own language's tags, and the universal ones.
        spans: where each word is in `text`. Words that are not slices of it, as French `de le`
            is not of `du`, have one span between them.
        opens_paragraph: it has a `newpar` or `newdoc` comment, or is the first of its file.
    """

    text: str = ""
    words: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    upos: list[str] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)
    opens_paragraph: bool = False


def read_conllu(path: str, decoding: Decoding) -> Iterator[Sentence]:
    """The sentences of one file, with their spans."""
    return conllu_sentences(enumerate(text_lines(path, decoding), 1), display_name(path), True)


def conllu_sentences(
    lines: Iterable[tuple[int, str]], name: str, located: bool = False
) -> Iterator[Sentence]:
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


def _paragraphs(lines: Iterable[tuple[int, str]]) -> Iterator[list[tuple[int, str]]]:
    held = []
    for number, line in lines:
        if line.strip():
            held.append((number, line))
        elif held and not held[-1][1].startswith("#"):
            yield held
            held = []
    yield held


def _sentence(lines: list[tuple[int, str]], name: str, located: bool) -> Sentence:
    sentence = Sentence()
    # Each surface token: its line, form, whether a space follows, and its words if it has several.
    tokens: list[tuple[int, str, bool, list[str]]] = []
    covered = 0
    for number, line in lines:
        if line.startswith("#"):
            if comment := _COMMENT.match(line):
                if comment[1].startswith("text"):
                    sentence.text = comment[2].strip()
                else:
                    sentence.opens_paragraph = True
            continue
        cells = line.strip().split("\t")
        index = _ID.fullmatch(cells[0])
        if len(cells) != 10 or not index or not cells[1]:
            raise InputError(
                f"{name}, line {number}: this is not CoNLL-U, which has a number, a word and "
                "eight more columns, with tabs between; mend the line"
            )
        if index[2] is None:
            sentence.words.append(cells[1])
            sentence.upos.append(cells[3] or "_")
            sentence.tags.append(cells[4] or "_")
        if index[2] is None and int(index[1]) <= covered:
            tokens[-1][3].append(cells[1])
        elif index[2] != ".":
            covered = int(index[3] or 0)
            tokens.append((number, cells[1], "SpaceAfter=No" not in cells[9], []))
    if not sentence.text:
        sentence.text = "".join(form + " " * spaced for _, form, spaced, _ in tokens).strip()
    at = 0
    for number, form, _, words in tokens if located else ():
        if (at := sentence.text.find(form, at)) < 0:
            raise InputError(
                f"{name}, line {number}: {form!r} is not in the sentence's `# text`; "
                "mend one of them, or remove the comment"
            )
        for word in words if "".join(words) == form else [form]:
            sentence.spans.append((at, at + len(word)))
            at += len(word)
    return sentence
