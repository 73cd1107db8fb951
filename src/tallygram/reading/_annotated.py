"""Sentences with a tag on each word: CoNLL-U, word/TAG text, columns, and IOB2."""

import re
from collections.abc import Iterator
from itertools import chain, groupby

from tallygram.errors import InputError
from tallygram.reading._conllu import Sentence, conllu_sentences
from tallygram.reading._decoding import Decoding, text_lines
from tallygram.reading._files import display_name

_IOB = re.compile(r"O|[BIES]-\S+")
_Line = tuple[int, str]


def read_tagged(path: str, decoding: Decoding) -> list[Sentence]:
    """CoNLL-U; a word, a tab and a tag on each line; or a sentence of word/TAG on each line."""
    name, lines = display_name(path), list(enumerate(text_lines(path, decoding), 1))
    first = next((line for _, line in lines if line.strip() and not line.startswith("#")), "")
    tabs = first.strip().count("\t")
    if tabs > 1 and first[0].isdigit():
        return list(conllu_sentences(lines, name))
    if tabs == 1:
        return _checked([_columns(block, name) for block in _blocks(lines)], name)
    return _checked([_slashed(number, line, name) for number, line in lines if line.strip()], name)


def read_iob(path: str, decoding: Decoding) -> list[Sentence]:
    """Columns with the word first and the tag last; or, as in Universal NER, number, word, tag."""
    name = display_name(path)
    blocks = list(_blocks(list(enumerate(text_lines(path, decoding), 1))))
    first = _cells(next(chain.from_iterable(blocks), (0, ""))[1])
    word, tag = (
        (1, 2) if len(first) > 2 and first[0] == "1" and _IOB.fullmatch(first[2]) else (0, -1)
    )
    sentences = []
    for block in blocks:
        sentences.append(sentence := Sentence())
        for number, line in block:
            cells = _cells(line)
            if len(cells) < max(2, tag + 1) or not _IOB.fullmatch(cells[tag]) or not cells[word]:
                raise InputError(
                    f"{name}, line {number}: expected a word and then a tag such as O, B-PER or "
                    "I-PER; mend the line"
                )
            sentence.words.append(cells[word])
            sentence.tags.append(cells[tag])
    return _checked(sentences, name)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.rstrip().split("\t")] if "\t" in line else line.split()


def _blocks(lines: list[_Line]) -> Iterator[list[_Line]]:
    """Runs of lines between blank ones, less comments; `#` with a tag after it is a word."""

    def is_note(line: str) -> bool:
        comment = line.startswith("#") and "\t" not in line and not _IOB.fullmatch(line.split()[-1])
        return comment or line.startswith("-DOCSTART-")

    for filled, run in groupby(lines, lambda line: bool(line[1].strip())):
        if filled and (block := [line for line in run if not is_note(line[1])]):
            yield block


def _columns(block: list[_Line], name: str) -> Sentence:
    rows = [_cells(line) for _, line in block]
    for (number, _), cells in zip(block, rows, strict=True):
        if len(cells) != 2 or not all(cells):
            raise InputError(
                f"{name}, line {number}: expected a word, a tab and a tag; mend the line"
            )
    return Sentence(words=[word for word, _ in rows], tags=[tag for _, tag in rows])


def _slashed(number: int, line: str, name: str) -> Sentence:
    pairs = [token.rpartition("/") for token in line.split()]
    for word, slash, tag in pairs:
        if not word or not tag:
            raise InputError(
                f"{name}, line {number}: {word + slash + tag!r} is not of the form word/TAG; "
                "mend it, or give CoNLL-U"
            )
    return Sentence(words=[word for word, _, _ in pairs], tags=[tag for _, _, tag in pairs])


def _checked(sentences: list[Sentence], name: str) -> list[Sentence]:
    if not sentences:
        raise InputError(f"{name}: it has no sentences; give tagged text")
    return sentences
