"""What a view is, and what a request asks of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from tallygram.errors import OptionError, check_choice
from tallygram.explorer._explored_texts import Subject
from tallygram.index.text._selection import Selection
from tallygram.tables._table import Table


class Control(NamedTuple):
    """One input of a view's form, and so one parameter of its URL.

    Attributes:
        kind: text, number, check, choice, or hidden.
        choices: for a choice, each value with its label.
        resets: the controls whose choices depend on this one.
    """

    name: str
    label: str
    kind: str
    default: str = ""
    choices: Mapping[str, str] = {}
    resets: str = ""

    def check(self, value: str) -> None:
        """Refuse a value that the form could not have sent."""
        if self.kind == "choice":
            check_choice(self.label.lower(), value, self.choices)
        elif self.kind == "number":
            whole_number(self.label, value)


def choice(name: str, label: str, choices: Mapping[str, str] | Sequence[str]) -> Control:
    """A choice whose default is the first."""
    labels = choices if isinstance(choices, Mapping) else {each: each for each in choices}
    return Control(name, label, "choice", next(iter(labels), ""), labels)


def whole_number(name: str, text: str) -> int:
    """The number that a parameter spells."""
    if not (text.isascii() and text.isdecimal() and len(text) < 12):
        raise OptionError(f"{name} must be a whole number, not {text[:40]!r}")
    return int(text)


@dataclass(frozen=True)
class Asking:
    """The value of each of a view's controls, and the conditions on documents."""

    subject: Subject
    values: Mapping[str, str]
    where: tuple[str, ...]

    def __getitem__(self, name: str) -> str:
        return self.values[name]

    def number(self, name: str) -> int:
        """A control's value as a number."""
        return whole_number(name, self.values[name])

    def texts(self, *attributes: str) -> Selection:
        """The chosen documents, with these attributes of their tokens."""
        return self.subject.chosen(self.where, attributes)

    def command(self, name: str, *arguments: str, **options: object) -> str:
        """A command on those documents."""
        return self.subject.commands.on_input(name, *arguments, **{"where": self.where} | options)


class View:
    """One page: a form, and a table that a library function gives. Its template has its `path`.

    Attributes:
        about: a sentence that says what it shows.
        example: a value for the control `q`, if the view has nothing to show without one.
        page_size: the rows on a page.
        pages_at_once: so many pages are worked out together, so that turning them is quick.
    """

    path: ClassVar[str]
    title: ClassVar[str]
    about: ClassVar[str]
    example: ClassVar[str | None] = None
    page_size: ClassVar[int] = 50
    pages_at_once: ClassVar[int] = 10

    def controls(self, given: Asking) -> list[Control]:
        """Those of its form. They may depend on what was `given`, which is not yet checked."""
        return []

    def rows(self, asking: Asking, top: int | None) -> Table:
        """At least the first `top` rows; or all, as the download has them."""
        raise NotImplementedError

    def command(self, asking: Asking) -> str | None:
        """What prints all the rows as CSV."""
        return None

    def details(self, asking: Asking, table: Table) -> dict[str, Any]:
        """What else its template shows."""
        return {}


BY = choice("by", "Count", {"word": "words", "lemma": "lemmas"})
POS = choice(
    "pos",
    "Part of speech",
    {"": "any", "NOUN": "nouns", "PROPN": "names", "VERB": "verbs", "ADJ": "adjectives"}
    | {"ADV": "adverbs", "ADP": "prepositions"},
)


def counted(asking: Asking) -> tuple[list[str], dict[str, Any]]:
    """For a view with `BY` and `POS`: the attributes that it needs, and the options to pass on."""
    by, pos = asking["by"], asking["pos"]
    options = {} if by == "word" else {"by": by}
    if pos:
        return [by, "upos"], options | {"pos": pos}
    return [by], options


def equal_to(field: str, value: str, sign: str = "==") -> str:
    """A condition, by default for just this group. A value that would be misread is quoted."""
    return f"{field}{sign}" + (f'"{value}"' if value.startswith(tuple("\"'<>=")) else value)
