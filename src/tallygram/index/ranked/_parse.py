"""Parses ranked search queries. There are no syntax errors: a misplaced operator is ignored."""

import re
from typing import NamedTuple, TypeAlias

from tallygram.corpus.simple_query._parse import DEEPEST
from tallygram.corpus.vocabulary._wildcards import is_glob
from tallygram.errors import OptionError

# Each wildcard, phrase and NEAR may take a pass over the index.
_MAX_PASSES = 10_000
_DEFAULT_NEAR_GAP = 10
_SPECIAL = re.compile(r'["“”()*]|\w\?+\w|\b(?:AND|OR|NOT|NEAR)\b')
_LEXEME = re.compile(r'["“”]([^"“”]*)["“”](?:~(\d{1,9}))?|[()]|[^\s()"“”]+')
_OPERATOR = re.compile(r"AND|OR|NOT|NEAR(?:/(\d{1,9}))?")


class AnyOfWords(NamedTuple):
    """Text with no spaces; if it holds several words, any of them matches."""

    text: str


class Phrase(NamedTuple):
    """Words in a row; or, with `slop`, in any order with at most that many others among them."""

    text: str
    slop: int | None = None


class Operation(NamedTuple):
    """An AND, OR, NOT or NEAR node. `gap` is the most words between the operands of NEAR."""

    name: str
    parts: tuple["Node", ...]
    gap: int = 0


Node: TypeAlias = AnyOfWords | Phrase | Operation
_Item: TypeAlias = Node | str


def is_plain(query: str) -> bool:
    """Return whether the query has only words. A `?` at the edge of a word is not examined."""
    return not _SPECIAL.search(query)


def parse(query: str) -> Node | None:
    """Return the query's syntax tree, or None if it has no operands."""
    # A lone phrase is common, and needs none of what follows.
    if len(query) < _MAX_PASSES and (only := _LEXEME.fullmatch(query)) and only[1] is not None:
        return _parse_phrase(only)
    lexemes = list(_LEXEME.finditer(query))
    near = sum(lexeme[1] is not None or lexeme[0].partition("/")[0] == "NEAR" for lexeme in lexemes)
    check_query_size(" ".join(lexeme[0] for lexeme in lexemes), near)
    paired = _find_paired_brackets([lexeme[0] for lexeme in lexemes])
    stack: list[list[_Item]] = [[]]
    for number, lexeme in enumerate(lexemes):
        if lexeme[1] is not None:
            stack[-1].append(_parse_phrase(lexeme))
        elif lexeme[0] not in "()":
            stack[-1].append(
                lexeme[0] if _OPERATOR.fullmatch(lexeme[0]) else _parse_words(lexeme[0])
            )
        elif number in paired and lexeme[0] == "(":
            stack.append([])
            if len(stack) - 1 > DEEPEST:
                raise OptionError(f"the query has brackets over {DEEPEST} deep; simplify it")
        elif number in paired and (group := _parse_group(stack.pop())) is not None:
            stack[-1].append(group)
    return _parse_group(stack[0])


def _parse_words(text: str) -> Node:
    """Return the node for some text with no spaces, in which a bar means OR."""
    choices: list[Node] = [AnyOfWords(choice) for choice in text.split("|") if choice]
    return _join_operands("OR", choices) if choices else AnyOfWords(text)


def _parse_phrase(lexeme: re.Match[str]) -> Phrase:
    """Return the node for a quoted phrase, with its slop if `~N` follows it."""
    return Phrase(lexeme[1], int(lexeme[2]) if lexeme[2] else None)


def check_query_size(query: str, others: int = 0) -> None:
    """Raise OptionError if a query has too many wildcards, phrases and NEARs.

    `others` is the number of its phrases and NEARs.
    """
    if others + sum(map(is_glob, query.split())) > _MAX_PASSES:
        raise OptionError(
            f"the query has over {_MAX_PASSES:,} wildcards, phrases and NEARs; split it up"
        )


def _find_paired_brackets(lexemes: list[str]) -> set[int]:
    """Return the indices of the brackets that have a matching bracket."""
    opened, paired = [], set()
    for number, lexeme in enumerate(lexemes):
        if lexeme == "(":
            opened.append(number)
        elif lexeme == ")" and opened:
            paired |= {opened.pop(), number}
    return paired


def _parse_group(items: list[_Item]) -> Node | None:
    """Return the tree for the operands and operators within one pair of brackets.

    NEAR binds tightest, then NOT, AND, and OR. A bare `NOT x` excludes x from the whole group.
    """
    # Each clause is a chain of operands joined by AND, and each operand is (is negated, node).
    clauses: list[list[tuple[bool, Node]]] = []
    excluded: list[Node] = []
    joiner, negated = "", False
    for item in _combine_near_operands(items):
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
        [Operation("NOT", (node,)) if is_negated else node for is_negated, node in clause]
        for clause in clauses
    ]
    wanted = (
        [_join_operands("OR", [_join_operands("AND", chain) for chain in chains])] if chains else []
    )
    parts = [*wanted, *(Operation("NOT", (node,)) for node in excluded)]
    return _join_operands("AND", parts) if parts else None


def _combine_near_operands(items: list[_Item]) -> list[_Item]:
    """Return the items with each chain of NEAR as one node. `a NEAR b NEAR c` needs both pairs."""
    runs: list[tuple[_Item, list[Node]]] = []
    for first, second, item in zip(["", "", *items], ["", *items], items, strict=False):
        if isinstance(item, str) and item.startswith("NEAR"):
            continue
        near = isinstance(second, str) and second.startswith("NEAR")
        if near and not isinstance(first, str) and not isinstance(item, str):
            runs[-1][1].append(
                Operation("NEAR", (first, item), int(str(second)[5:] or _DEFAULT_NEAR_GAP))
            )
        else:
            runs.append((item, []))
    return [_join_operands("AND", pairs) if pairs else item for item, pairs in runs]


def _join_operands(name: str, parts: list[Node]) -> Node:
    """Return the parts joined by the operator `name`, or the part itself if there is only one."""
    return parts[0] if len(parts) == 1 else Operation(name, tuple(parts))
