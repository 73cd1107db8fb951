"""Reads and writes XML topic tables, which list the stems of each topic with their scores.

The format is `<tags><topic name="x"><term name="medit" score="41"/>...</topic></tags>`.
"""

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
from tallygram.reading.io._decoding import DETECT_ENCODING, line_chunks
from tallygram.storage._atomic import FilePath, replace_atomically
from tallygram.text.unicode._canonical_form import plain_form
from tallygram.topics._weights import TopicWeights

_UNKNOWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)\w+;")
_MAX_DEPTH = 200
_MAX_DEFAULTS_LENGTH = 1000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A trained model's table has at most this many stems for each topic, with scores up to 100.
_MAX_TERMS = 1000


def read_table(path: str) -> TopicWeights:
    """Read an XML table. A stem's repeated scores add up, and declared entities are refused."""
    topics: dict[str, int] = {}
    stems: dict[str, int] = {}
    entries: list[tuple[int, int, float]] = []
    open_topics: list[int] = []
    depth = defaults = 0
    external = False
    parser = expat.ParserCreate("utf-8")

    def refuse(reason: str) -> NoReturn:
        raise InputError(f"{display_name(path)}, line {parser.CurrentLineNumber}: {reason}")

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        """Check an XML start tag, and record the `<topic>` or the scored `<term>` that it opens."""
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            refuse(f"elements are nested more than {_MAX_DEPTH} deep; close each one")
        tag, attributes = (
            tag.lower(),
            {key.lower(): value.strip() for key, value in attributes.items()},
        )
        if tag in ("topic", "term") and not attributes.get("name"):
            refuse(f'a <{tag}> has no name; add name="..."')
        if tag == "topic":
            open_topics.append(topics.setdefault(attributes["name"], len(topics)))
        elif tag == "term":
            if not open_topics:
                refuse("a <term> is outside any <topic>; move it into one")
            if not abs(score := _parse_number(attributes.get("score", ""))) < 1e30:
                refuse(f'the term {attributes["name"]!r} needs a number, as in score="41.5"')
            entries.append(
                (
                    stems.setdefault(plain_form(attributes["name"]), len(stems)),
                    open_topics[-1],
                    score,
                )
            )

    def end_element(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if tag.lower() == "topic":
            open_topics.pop()

    def note_doctype(_name: str, system: str | None, *_: object) -> None:
        nonlocal external
        external = system is not None

    def check_attribute_default(
        _element: str, name: str, _type: str, default: str | None, *_: object
    ) -> None:
        # Every element gets a copy of each default attribute, so long ones would expand as entities
        # do.
        nonlocal defaults
        if (defaults := defaults + len(name + (default or ""))) > _MAX_DEFAULTS_LENGTH:
            refuse("the DOCTYPE declares too much; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start_element, end_element
    parser.StartDoctypeDeclHandler, parser.AttlistDeclHandler = (
        note_doctype,
        check_attribute_default,
    )
    parser.EntityDeclHandler = lambda *_: refuse("entities are not read; write their text out")
    try:
        for number, chunk in enumerate(line_chunks(path, DETECT_ENCODING)):
            parser.Parse(chunk if number else chunk.lstrip())
            # Expat silently drops an entity that an external DTD might define.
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
    matrix.sum_duplicates()  # SciPy 1.13.0 does not do this itself.
    return TopicWeights(list(topics), WordTable(WordList.from_words(stems)), matrix)


def _parse_number(text: str) -> float:
    """Parse a number, returning NaN if the text is not one."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def rank_topic_terms(weights: TopicWeights) -> Iterator[list[tuple[str, Any]]]:
    """Yield each topic's list of (stem, score) pairs, best first.

    For a trained classifier, only the strongest stems are listed, with scores scaled up to 100.
    """
    matrix = weights.matrix
    if calibration := weights.calibration:
        matrix = matrix * calibration.idf[:-1, None]
        matrix = matrix * (100 / max(matrix.max(), 1e-30))
    for column in (matrix.T.tocsr()[[topic]] for topic in range(len(weights.names))):
        scores = column.data.round() if calibration else column.data
        order = np.argsort(-column.data, kind="stable")
        order = order[scores[order] > 0][:_MAX_TERMS] if calibration else order
        yield list(zip(weights.stems.spell(column.indices[order]), scores[order], strict=True))


def write_table(weights: TopicWeights, path: FilePath) -> None:
    """Write the stems and scores of `rank_topic_terms` as an XML table, in UTF-8."""

    def quote(name: str) -> str:
        return quoteattr(_NOT_IN_XML.sub("\ufffd", name))

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<tags>"]
    for name, terms in zip(weights.names, rank_topic_terms(weights), strict=True):
        lines.append(f"  <topic name={quote(name)}>")
        for stem, score in terms:
            number = np.format_float_positional(score, trim="-")
            lines.append(f'    <term name={quote(stem)} score="{number}"/>')
        lines.append("  </topic>")
    with replace_atomically(path) as file:
        file.write("\n".join([*lines, "</tags>\n"]).encode())
