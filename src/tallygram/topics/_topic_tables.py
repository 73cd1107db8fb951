"""Topic tables: `<tags><topic name="x"><term name="medit" score="41"/>...</topic></tags>`."""

import math
import re
from collections.abc import Iterator
from typing import Any, NoReturn
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy import sparse

from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import InputError
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import WORKED_OUT, line_chunks
from tallygram.storage._atomic import FilePath, replacing
from tallygram.text.unicode._canonical_form import plain_form
from tallygram.topics._weights import TopicWeights

_UNKNOWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)\w+;")
_DEEPEST = 200
_LONGEST_DEFAULTS = 1000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A trained model's table has this many stems a topic, with scores up to 100.
_TERMS = 1000


def read_table(path: str) -> TopicWeights:
    """Read an XML table. A stem's repeated scores add up, and declared entities are refused."""
    topics: dict[str, int] = {}
    stems: dict[str, int] = {}
    entries: list[tuple[int, int, float]] = []
    inside: list[int] = []
    depth = defaults = 0
    external = False
    parser = expat.ParserCreate("utf-8")

    def refuse(reason: str) -> NoReturn:
        raise InputError(f"{display_name(path)}, line {parser.CurrentLineNumber}: {reason}")

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            refuse(f"elements are nested more than {_DEEPEST} deep; close each one")
        tag, given = tag.lower(), {key.lower(): value.strip() for key, value in given.items()}
        if tag in ("topic", "term") and not given.get("name"):
            refuse(f'a <{tag}> has no name; add name="..."')
        if tag == "topic":
            inside.append(topics.setdefault(given["name"], len(topics)))
        elif tag == "term":
            if not inside:
                refuse("a <term> is outside any <topic>; move it into one")
            if not abs(score := _number(given.get("score", ""))) < 1e30:
                refuse(f'the term {given["name"]!r} needs a number, as in score="41.5"')
            entries.append(
                (stems.setdefault(plain_form(given["name"]), len(stems)), inside[-1], score)
            )

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if tag.lower() == "topic":
            inside.pop()

    def doctype(_name: str, system: str | None, *_: object) -> None:
        nonlocal external
        external = system is not None

    def attribute(_element: str, name: str, _type: str, default: str | None, *_: object) -> None:
        # Every element gets a copy of each default, much as it would of an entity.
        nonlocal defaults
        if (defaults := defaults + len(name + (default or ""))) > _LONGEST_DEFAULTS:
            refuse("the DOCTYPE declares too much; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler, parser.AttlistDeclHandler = doctype, attribute
    parser.EntityDeclHandler = lambda *_: refuse("entities are not read; write their text out")
    try:
        for number, chunk in enumerate(line_chunks(path, WORKED_OUT)):
            parser.Parse(chunk if number else chunk.lstrip())
            # Expat drops in silence an entity that a DTD elsewhere might define.
            if external and (entity := _UNKNOWN_ENTITY.search(chunk)):
                raise InputError(
                    f"{display_name(path)}: entities such as {entity[0][:60].decode()} are not "
                    "read; write their text out"
                )
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        remedy = (
            "close each element, and write & as &amp;"
            if depth
            else "give a topic table or a .tg model"
        )
        refuse(f"broken XML ({expat.ErrorString(error.code)}); {remedy}")
    if not entries:
        refuse('there is no <topic name="..."> with a <term name="..." score="..."/>; add one')
    rows, columns, scores = zip(*entries, strict=True)
    matrix = sparse.csr_array((scores, (rows, columns)), (len(stems), len(topics)), np.float32)
    return TopicWeights(list(topics), WordTable(WordList.from_words(stems)), matrix)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def terms_of(weights: TopicWeights) -> Iterator[list[tuple[str, Any]]]:
    """Each topic's stems with their scores, best first; of a classifier, only the strongest."""
    matrix = weights.matrix
    if fit := weights.calibration:
        matrix = matrix * fit.idf[:-1, None]
        matrix = matrix * (100 / max(matrix.max(), 1e-30))
    for column in (matrix.T.tocsr()[[topic]] for topic in range(len(weights.names))):
        scores = column.data.round() if fit else column.data
        order = np.argsort(-column.data, kind="stable")
        order = order[scores[order] > 0][:_TERMS] if fit else order
        yield list(zip(weights.stems.spell(column.indices[order]), scores[order], strict=True))


def write_table(weights: TopicWeights, path: FilePath) -> None:
    """Write the stems and scores of `terms_of` as an XML table, in UTF-8."""

    def quoted(name: str) -> str:
        return quoteattr(_NOT_IN_XML.sub("\ufffd", name))

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<tags>"]
    for name, terms in zip(weights.names, terms_of(weights), strict=True):
        lines.append(f"  <topic name={quoted(name)}>")
        for stem, score in terms:
            number = np.format_float_positional(score, trim="-")
            lines.append(f'    <term name={quoted(stem)} score="{number}"/>')
        lines.append("  </topic>")
    with replacing(path) as file:
        file.write("\n".join([*lines, "</tags>\n"]).encode())
