r"""Parses simple queries: words and phrases, with wildcards and alternatives.

    query   = phrase {spaced_bar phrase}
    phrase  = choice {space choice}
    choice  = word {"|" word}
    word    = (text | group) {text | group}
    group   = "(" phrase {"|" phrase} ")"

docs/search.md says when a bracket or a bar is only text. A word keeps its wildcards and its
backslashes here; `_look_up.py` looks it up in a vocabulary.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from tallygram.errors import OptionError

DEEPEST = 50
_MOST_EXPANSIONS = 10_000
# A backslash makes any of these characters literal.
ESCAPABLE = r"[*?|().\\]"
_SYMBOL = re.compile(rf"\s*\|(?!\|)\s*|\s+|[()]|(?:\\{ESCAPABLE}|\|\|+|[^\s|()])+")
_Leaf = TypeVar("_Leaf")


@dataclass(frozen=True)
class Series(Generic[_Leaf]):
    """Parts that must match one after another."""

    parts: "Sequence[_Leaf | Series[_Leaf] | Choice[_Leaf]]"


@dataclass(frozen=True)
class Choice(Generic[_Leaf]):
    """Parts of which any one must match."""

    parts: "Sequence[_Leaf | Series[_Leaf] | Choice[_Leaf]]"


Syntax: TypeAlias = str | Series[str] | Choice[str]


class SimpleQuery(NamedTuple):
    """A parsed simple query.

    Attributes:
        tree: the query's words, combined by `Series` and `Choice`.
        other_reading: the phrases that the query would mean if each `|` had spaces around it. This
            is empty if the spaces would make no difference.
    """

    tree: Syntax
    other_reading: Sequence[Syntax] = ()


# The operators are numbers, so that no text can be taken for one.
_SPACE, _BAR, _SPACED_BAR, _OPEN, _CLOSE = range(5)
_Item: TypeAlias = int | Syntax


def parse_simple_query(query: str) -> SimpleQuery:
    """Parse a simple query. Raise OptionError, with a remedy, if its syntax is wrong."""
    if "|" not in query:
        return SimpleQuery(Series(query.split()))
    stack: list[list[_Item]] = [[]]
    for item in _tokenize_query(query.strip()):
        if item == _OPEN:
            stack.append([])
            if len(stack) - 1 > DEEPEST:
                raise OptionError(f"the query has brackets over {DEEPEST} deep; simplify it")
        elif item == _CLOSE:
            group = Choice(_parse_phrases(stack.pop(), _BAR, _SPACED_BAR))
            stack[-1].append(group)
        elif isinstance(item, str) and stack[-1] and isinstance(stack[-1][-1], str):
            stack[-1][-1] += item
        else:
            stack[-1].append(item)
    items = stack[0]
    alternatives = _split_at_operators(items, _SPACED_BAR)
    is_ambiguous = any(
        _BAR in each and _SPACE in each and not _are_parallel(each) for each in alternatives
    )
    tree = Choice(
        [
            Choice(_parse_phrases(each, _BAR)) if _are_parallel(each) else _parse_phrase(each)
            for each in alternatives
        ]
    )
    return SimpleQuery(tree, _parse_phrases(items, _BAR, _SPACED_BAR) if is_ambiguous else ())


def escape_query(text: str) -> str:
    """Return the query that matches this text, with no wildcards or alternatives."""
    return re.sub(r"[*?|\\]", r"\\\g<0>", text)


def _tokenize_query(query: str) -> list[_Item]:
    """Split a query into its operators and the text between them."""
    symbols = _SYMBOL.findall(query)
    bars = {at for at, symbol in enumerate(symbols) if symbol.strip() == "|"}
    if not any(0 < at < len(symbols) - 1 for at in bars):
        # No bar has something on both sides, so all are text.
        return [_SPACE if part.isspace() else part for part in re.findall(r"\s+|\S+", query)]
    items: list[_Item] = [_SPACE if symbol.isspace() else symbol for symbol in symbols]
    for at in bars:
        items[at] = _BAR if symbols[at] == "|" else _SPACED_BAR
    opened, unpaired, last_operator = [], [], -1
    for at, symbol in enumerate(symbols):
        if isinstance(items[at], int):
            last_operator = at
        elif symbol == "(":
            opened.append(at)
        elif symbol == ")" and not opened:
            unpaired.append(at)
        elif symbol == ")" and (start := opened.pop()) < last_operator:
            items[start], items[at] = _OPEN, _CLOSE
    for at in opened + unpaired:
        # A bracket next to other punctuation is text, as in the emoticon `:)`.
        beside = "".join(symbols[max(at - 1, 0) : at])[-1:] + "".join(symbols[at + 1 : at + 2])[:1]
        if re.search(r"[\w*?]", beside) or not beside.strip():
            raise OptionError(
                f"the query's {symbols[at]} has no partner; add one, or write \\{symbols[at]} to "
                "find the bracket itself"
            )
    return items


def _split_at_operators(items: Sequence[_Item], *operators: int) -> list[list[_Item]]:
    """Return the runs of items between these operators."""
    runs: list[list[_Item]] = [[]]
    for item in items:
        if item in operators:
            runs.append([])
        else:
            runs[-1].append(item)
    return runs


def _are_parallel(items: Sequence[_Item]) -> bool:
    """Return whether the bars separate phrases that all start, or all end, with the same word."""
    phrases = [_split_at_operators(phrase, _SPACE) for phrase in _split_at_operators(items, _BAR)]
    if len(phrases) < 2 or min(map(len, phrases)) < 2:
        return False
    return any(len({str(phrase[end]).lower() for phrase in phrases}) == 1 for end in (0, -1))


def _parse_phrases(items: Sequence[_Item], *bars: int) -> list[Syntax]:
    """Parse each of the phrases that these bar operators separate."""
    return [_parse_phrase(each) for each in _split_at_operators(items, *bars)]


def _parse_phrase(items: Sequence[_Item]) -> Syntax:
    """Parse a phrase: words with spaces between them, each of which may be a choice like `a|b`."""
    choices = [_split_at_operators(run, _BAR) for run in _split_at_operators(items, _SPACE) if run]
    if not choices or not all(map(all, choices)):
        raise OptionError(
            "the query has a | with nothing on one side; write out each alternative, as in "
            "colour|color, or write \\| to find the bar itself"
        )
    words = [[_parse_word(each) for each in choice] for choice in choices]
    return Series([Choice(each) if each[1:] else each[0] for each in words])


def _parse_word(items: Sequence[_Item]) -> Syntax:
    """Parse one word. Text that touches a group, as in `walk(s|ed)`, expands to every form."""
    parts = [item for item in items if not isinstance(item, int)]
    if len(parts) == 1:
        return parts[0]
    return Choice([Series(text.split()) for text in _join_alternatives(parts, "")])


def _join_alternatives(parts: Sequence[Syntax], separator: str) -> list[str]:
    """Return every string made by joining one alternative of each part with the separator."""
    texts = list(map(all_phrases, parts))
    check_expansions(prod(map(len, texts)))
    return list(map(separator.join, product(*texts)))


def all_phrases(tree: Syntax) -> list[str]:
    """Return each phrase that a query's alternatives combine into."""
    if isinstance(tree, str):
        return [tree]
    if isinstance(tree, Series):
        return _join_alternatives(tree.parts, " ")
    return [text for part in tree.parts for text in all_phrases(part)]


def check_expansions(number: int) -> None:
    """Raise OptionError if a query's alternatives expand to too many words or phrases."""
    if number > _MOST_EXPANSIONS:
        raise OptionError(
            f"the query's alternatives combine in over {_MOST_EXPANSIONS:,} ways; split it up"
        )
