"""Parses queries. Nothing is a syntax error: what makes no sense as an operator is passed over."""

import re
from typing import NamedTuple, TypeAlias

from tallygram.corpus.simple_query._parse import DEEPEST
from tallygram.corpus.vocabulary._wildcards import is_glob
from tallygram.errors import OptionError

# Each wildcard, phrase and NEAR may take a pass over the index.
_MOST_PASSES = 10_000
_NEAR = 10
_SPECIAL = re.compile(r'["“”()*]|\w\?+\w|\b(?:AND|OR|NOT|NEAR)\b')
_PIECE = re.compile(r'["“”]([^"“”]*)["“”](?:~(\d{1,9}))?|[()]|[^\s()"“”]+')
_OPERATOR = re.compile(r"AND|OR|NOT|NEAR(?:/(\d{1,9}))?")


class AnyOfWords(NamedTuple):
    """Text with no spaces; if it holds several words, any of them matches."""

    text: str


class Phrase(NamedTuple):
    """Words in a row; or, with `slop`, in any order with at most so many others among them."""

    text: str
    slop: int | None = None


class Operation(NamedTuple):
    """AND, OR, NOT, or NEAR with the most words that may lie between."""

    name: str
    parts: tuple["Node", ...]
    gap: int = 0


Node: TypeAlias = AnyOfWords | Phrase | Operation
_Item: TypeAlias = Node | str


def is_plain(query: str) -> bool:
    """Whether the query is no more than words, but for any `?` at the edge of one."""
    return not _SPECIAL.search(query)


def parse(query: str) -> Node | None:
    """The query's tree; None if it asks for nothing."""
    # A lone phrase is common, and needs none of what follows.
    if len(query) < _MOST_PASSES and (only := _PIECE.fullmatch(query)) and only[1] is not None:
        return _phrase(only)
    pieces = list(_PIECE.finditer(query))
    near = sum(piece[1] is not None or piece[0].partition("/")[0] == "NEAR" for piece in pieces)
    check_size(" ".join(piece[0] for piece in pieces), near)
    paired = _paired([piece[0] for piece in pieces])
    stack: list[list[_Item]] = [[]]
    for number, piece in enumerate(pieces):
        if piece[1] is not None:
            stack[-1].append(_phrase(piece))
        elif piece[0] not in "()":
            stack[-1].append(piece[0] if _OPERATOR.fullmatch(piece[0]) else _words(piece[0]))
        elif number in paired and piece[0] == "(":
            stack.append([])
            if len(stack) - 1 > DEEPEST:
                raise OptionError(f"the query has brackets over {DEEPEST} deep; simplify it")
        elif number in paired and (group := _group(stack.pop())) is not None:
            stack[-1].append(group)
    return _group(stack[0])


def _words(text: str) -> Node:
    """Return the node for some text with no spaces, in which a bar means OR."""
    choices: list[Node] = [AnyOfWords(choice) for choice in text.split("|") if choice]
    return _joined("OR", choices) if choices else AnyOfWords(text)


def _phrase(piece: re.Match[str]) -> Phrase:
    return Phrase(piece[1], int(piece[2]) if piece[2] else None)


def check_size(query: str, others: int = 0) -> None:
    """Refuse a query with too many wildcards, phrases and NEARs. `others` counts the last two."""
    if others + sum(map(is_glob, query.split())) > _MOST_PASSES:
        raise OptionError(
            f"the query has over {_MOST_PASSES:,} wildcards, phrases and NEARs; split it up"
        )


def _paired(pieces: list[str]) -> set[int]:
    """The places of the brackets that have a partner."""
    opened, paired = [], set()
    for number, piece in enumerate(pieces):
        if piece == "(":
            opened.append(number)
        elif piece == ")" and opened:
            paired |= {opened.pop(), number}
    return paired


def _group(items: list[_Item]) -> Node | None:
    """NEAR binds closest, then NOT, AND, and OR. A bare `NOT x` excludes x from the whole group."""
    # Each clause is a chain of operands joined by AND; each operand a negation flag and a node.
    clauses: list[list[tuple[bool, Node]]] = []
    excluded: list[Node] = []
    joiner, negated = "", False
    for item in _nearness(items):
        if isinstance(item, str):
            joiner, negated = (joiner, not negated) if item == "NOT" else (item, negated)
            continue
        if joiner == "AND" and clauses:
            clauses[-1].append((negated, item))
        elif negated and joiner != "OR":
            excluded.append(item)
        else:
            clauses.append([(negated, item)])
        joiner, negated = "", False
    chains = [
        [Operation("NOT", (node,)) if minus else node for minus, node in clause]
        for clause in clauses
    ]
    wanted = [_joined("OR", [_joined("AND", chain) for chain in chains])] if chains else []
    parts = [*wanted, *(Operation("NOT", (node,)) for node in excluded)]
    return _joined("AND", parts) if parts else None


def _nearness(items: list[_Item]) -> list[_Item]:
    """The items with each run of NEAR as one node: `a NEAR b NEAR c` asks for both pairs."""
    runs: list[tuple[_Item, list[Node]]] = []
    for first, second, item in zip(["", "", *items], ["", *items], items, strict=False):
        if isinstance(item, str) and item.startswith("NEAR"):
            continue
        near = isinstance(second, str) and second.startswith("NEAR")
        if near and not isinstance(first, str) and not isinstance(item, str):
            runs[-1][1].append(Operation("NEAR", (first, item), int(str(second)[5:] or _NEAR)))
        else:
            runs.append((item, []))
    return [_joined("AND", pairs) if pairs else item for item, pairs in runs]


def _joined(name: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Operation(name, tuple(parts))
