"""Parses the Corpus Query Language, as CWB and Sketch Engine share it.

query   = ["<s>"] choice ["</s>"] ["within" structure] [";"]
choice  = series {"|" series}
series  = item {item}
item    = (token | "(" choice ")") ["?" | "*" | "+" | "{m}" | "{m,}" | "{,n}" | "{m,n}"]
token   = string | "[" [any] "]"
any     = all {"|" all}
all     = test {"&" test}
test    = "!" test | "(" any ")" | attribute ("=" | "!=" | "==" | "!==") string
string  = a regular expression in quotes, and perhaps flags such as %c
"""

import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn, TypeAlias, TypeVar

from tallygram.errors import OptionError, argument
from tallygram.index.text._indexed_text import TOKEN_ATTRIBUTES
from tallygram.tables._display import printable
from tallygram.text.tokenizer._regex import compiled

_DEEPEST = 30
_LONGEST = 20_000
# The most tokens that a query may name, once its counted repeats are written out.
_MOST_TOKENS = 256

_OTHER_NAMES = {"pos": "tag", "xpos": "tag", "ner": "entity", "lc": "word", "lemma_lc": "lemma"}
_STRING = re.compile(r"""(?s)"((?:[^"\\]|\\.|"")*+)"|'((?:[^'\\]|\\.|'')*+)'""")
_COUNTS = re.compile(r"\{\s*([0-9]{0,9})\s*(,)?\s*([0-9]{0,9})\s*\}")
_STRUCTURE = re.compile(r"<\s*(s|doc|text)\s*/?\s*>|(s|doc|text)\b")
_T = TypeVar("_T")


class Comparison(NamedTuple):
    """An attribute's whole value must match. `flags` has `c`, `d` and `l`, as in CWB."""

    attribute: str
    pattern: str
    flags: str = ""


class Logic(NamedTuple):
    """`&`, `|` or `!` over tests of one token. An `&` of nothing passes every token."""

    sign: str
    parts: tuple["Test", ...]


class OneToken(NamedTuple):
    """One token that passes a test."""

    test: "Test"


class Compound(NamedTuple):
    """Patterns in a row; or, if `is_choice`, any one of them."""

    parts: tuple["Pattern", ...]
    is_choice: bool


class Repeat(NamedTuple):
    """A pattern from `least` to `most` times; None is no limit."""

    part: "Pattern"
    least: int
    most: int | None


Test: TypeAlias = Comparison | Logic
Pattern: TypeAlias = OneToken | Compound | Repeat


class CqlQuery(NamedTuple):
    """A parsed query, with the attributes that it tests."""

    pattern: Pattern
    attributes: frozenset[str]
    within_sentence: bool = False
    opens_sentence: bool = False
    ends_sentence: bool = False


def parse_cql(text: str) -> CqlQuery:
    """Parse a query. A fault raises an OptionError that shows its place."""
    if len(text) > _LONGEST:
        raise OptionError(f"the query is over {_LONGEST:,} characters long; split it")
    return _CqlParser(text).query()


def _size(pattern: Pattern) -> int:
    """How many tokens it names, once its counted repeats are written out."""
    if isinstance(pattern, Repeat):
        return _size(pattern.part) * max(pattern.most or pattern.least, 1)
    return 1 if isinstance(pattern, OneToken) else sum(map(_size, pattern.parts))


class _CqlParser:
    def __init__(self, text: str) -> None:
        self.text, self.at, self.depth, self.attributes = text, 0, 0, set[str]()

    def fail(self, problem: str, at: int | None = None) -> NoReturn:
        self.peek()
        at = self.at if at is None else at
        before, after = self.text[max(0, at - 30) : at], self.text[at : at + 20]
        place = printable(f"{'…' * (at > 30)}{before}▸{after}{'…' * (at + 20 < len(self.text))}")
        raise OptionError(f"the query has a fault at character {at + 1} ({place}): {problem}")

    def peek(self) -> str:
        """The next character that is no space; nothing at the end."""
        while self.text[self.at : self.at + 1].isspace():
            self.at += 1
        return self.text[self.at : self.at + 1]

    def take(self, expression: str | re.Pattern[str]) -> re.Match[str] | None:
        self.peek()
        if found := re.compile(expression).match(self.text, self.at):
            self.at = found.end()
        return found

    def inside(self, parse: Callable[[], _T], closing: str) -> _T:
        """What stands after an opening bracket, or after a `!` if there is no `closing` one."""
        opening, self.depth = self.at, self.depth + 1
        if self.depth > _DEEPEST:
            self.fail(f"brackets may be up to {_DEEPEST} deep; simplify it")
        found = parse()
        if closing and not self.take(re.escape(closing)):
            self.fail(f"expected {closing} to close the bracket at character {opening}")
        self.depth -= 1
        return found

    def query(self) -> CqlQuery:
        opens, pattern, ends = self.take(r"<s>"), self.choice(), self.take(r"</s>")
        if (opens or ends) and isinstance(pattern, Compound) and pattern.is_choice:
            self.fail("with <s> or </s>, put the alternatives in brackets", 0)
        within = None
        if self.take(r"within\b") and not (within := self.take(_STRUCTURE)):
            self.fail(
                "expected <s/> or <doc/>; to choose documents by their fields, use "
                f"{argument('--where')}"
            )
        self.take(";")
        if self.peek() in ("&", ":"):
            self.fail("conditions between tokens are not supported; put each test in its brackets")
        if self.peek() == "<" or (ends and self.peek() in ("[", '"')):
            self.fail("<s> may only start the query, and </s> only end it; or use `within <s/>`")
        if self.peek():
            self.fail('expected a token such as "fog" or [lemma="go"], or the end')
        if _size(pattern) > _MOST_TOKENS:
            self.fail(f"with its repeats it has over {_MOST_TOKENS} tokens; use + or *", 0)
        in_sentence = bool(within and (within[1] or within[2]) == "s")
        return CqlQuery(pattern, frozenset(self.attributes), in_sentence, bool(opens), bool(ends))

    def choice(self) -> Pattern:
        parts = [self.series()]
        while self.take(r"\|"):
            parts.append(self.series())
        return Compound(tuple(parts), True) if parts[1:] else parts[0]

    def series(self) -> Pattern:
        parts = [self.item()]
        while self.peek() in ("[", "(", '"', "'"):
            parts.append(self.item())
        return Compound(tuple(parts), False) if parts[1:] else parts[0]

    def item(self) -> Pattern:
        pattern: Pattern
        if self.take(r"\("):
            pattern = Compound((self.inside(self.choice, ")"),), False)
        elif self.take(r"\[\s*\]"):
            pattern = OneToken(Logic("&", ()))
        elif self.take(r"\["):
            pattern = OneToken(self.inside(self.any, "]"))
        elif self.peek() in ('"', "'"):
            pattern = OneToken(self.comparison("word", ""))
        elif self.peek() in ("“", "”", "‘"):
            self.fail("use straight quotes")
        elif label := self.take(r"@|\w+:(?=\s*[\[\"'])"):
            self.fail("labels are not supported; leave it out", label.start())
        else:
            self.fail('expected a token such as "fog" or [lemma="go"], with its quotes')
        return self.repeated(pattern)

    def repeated(self, pattern: Pattern) -> Pattern:
        if sign := self.take(r"[?*+]"):
            return Repeat(pattern, int(sign[0] == "+"), 1 if sign[0] == "?" else None)
        if self.peek() != "{":
            return pattern
        counts = self.take(_COUNTS)
        if not counts or not (counts[1] or counts[3]) or (counts[3] and not counts[2]):
            self.fail("expected counts such as {2} or {0,3}", counts.start() if counts else None)
        least = int(counts[1] or 0)
        most: int | None = least
        if counts[2]:  # After a comma, a missing number means no limit.
            most = int(counts[3]) if counts[3] else None
        if most is not None and most < max(least, 1):
            self.fail("the most must be 1 or more, and no less than the least", counts.start())
        return Repeat(pattern, least, most)

    def any(self) -> Test:
        return self.joined("|", lambda: self.joined("&", self.test))

    def joined(self, sign: str, parse: Callable[[], Test]) -> Test:
        parts = [parse()]
        while self.take(re.escape(sign)):
            parts.append(parse())
        return Logic(sign, tuple(parts)) if parts[1:] else parts[0]

    def test(self) -> Test:
        if self.take("!"):
            return Logic("!", (self.inside(self.test, ""),))
        if self.take(r"\("):
            return self.inside(self.any, ")")
        name = self.take(r"\w+")
        if not name or (attribute := _OTHER_NAMES.get(name[0], name[0])) not in TOKEN_ATTRIBUTES:
            self.fail(
                f"expected one of {', '.join(TOKEN_ATTRIBUTES)}", name.start() if name else None
            )
        if not (sign := self.take(r"(!?)=(=?)")):
            self.fail("expected = or !=")
        test = self.comparison(attribute, "c" * name[0].endswith("lc") + "l" * len(sign[2]))
        return Logic("!", (test,)) if sign[1] else test

    def comparison(self, attribute: str, flags: str) -> Comparison:
        if not (string := self.take(_STRING)):
            is_open = self.peek() in ('"', "'")
            self.fail(
                "this quote is never closed" if is_open else "expected a value in straight quotes"
            )
        quote = string[0][0]
        # A quote is written with a backslash before it, or twice.
        pattern = re.sub(
            rf"(?s)\\{quote}|{quote}{quote}|(\\.)", lambda m: m[1] or quote, string[0][1:-1]
        )
        if self.peek() == "%":
            if not (given := self.take(r"%([cdl]+)(?!\w)")):
                self.fail("expected the flags %c, %d or %l")
            flags += given[1]
        if "l" not in flags:
            try:
                compiled(pattern)
            except OptionError as error:
                self.fail(
                    f"{error}; put a backslash before a sign that is meant as it is", string.start()
                )
        self.attributes.add(attribute)
        return Comparison(attribute, pattern, "".join(sorted(set(flags))))
