"""The addresses on a page. Each carries the token, and the filter unless it sets another."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode


@dataclass(frozen=True)
class Links:
    """Links from the view at `path`, whose controls have these `values` besides their defaults.

    `has_word` says whether the text has a word, in any case.
    """

    token: str
    path: str
    values: Mapping[str, str]
    where: tuple[str, ...]
    has_word: Callable[[str], bool]

    def to(self, path: str, /, **values: Any) -> str:
        """Another view. Empty values are left out."""
        given = {name: v for name, v in ({"where": self.where} | values).items() if v != ""}
        query = urlencode(given | {"token": self.token}, doseq=True, errors="replace")
        return f"/{'' if path == 'overview' else path}?{query}"

    def changed(self, **changes: Any) -> str:
        """This view, with some values changed."""
        return self.to(self.path, **{**self.values, **changes})

    def download(self) -> str:
        """Its rows as CSV."""
        return self.to(f"{self.path}.csv", **self.values)

    def word(self, words: str, by: str = "word", pos: str = "", **more: Any) -> str:
        """The concordance of just what a list has counted: these tokens, within a sentence."""
        # A simple query for `mr` would find `Mr.` too, which a list counts apart.
        if words.isalpha() and by == "word" and not pos and not self.has_word(words + "."):
            return self.to("concordance", q=words, **more)
        tokens = [_token(word, by, pos) for word in words.split(" ")]
        query = " ".join(tokens) + (" within <s/>" if len(tokens) > 1 else "")
        return self.to("concordance", q=query, mode="cql", **more)

    def near(self, word: str, other: str, left: int, right: int, by: str, pos: str = "") -> str:
        """The concordance of `other` within so many tokens to the left or right of `word`."""
        first, second = _token(word, by, ""), _token(other, by, pos)
        sides = ((second, left, first), (first, right, second))
        ways = [f"{a} {_gap(n - 1)}{b}" for a, n, b in sides if n]
        return self.to("concordance", q=" | ".join(ways) + " within <s/>", mode="cql")


def _gap(most: int) -> str:
    """CQL for up to so many tokens of any kind, with a space after it; nothing for none."""
    return f"[]{{0,{most}}} " if most > 0 else ""


def _token(word: str, by: str, pos: str) -> str:
    """CQL for a token whose attribute `by` is this word in any case, and whose UPOS is `pos`."""
    value = '"' + re.sub(r"""([\\.^$*+?{}\[\]|()"])""", r"\\\1", word) + '"%c'
    if by == "word" and not pos:
        return value
    return f'[{by}={value} & upos="{pos}"]' if pos else f"[{by}={value}]"
