"""What tallygram raises and warns with. A message names the file, the place and a remedy."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tallygram._redacting import redacted as redacted

__all__ = ["InputError", "OptionError", "OutputError", "TallygramError", "TallygramWarning"]


class TallygramError(Exception):
    """The base of every error that tallygram raises on purpose. It never shows a URL's password."""

    def __str__(self) -> str:
        return redacted(super().__str__())


class InputError(TallygramError, ValueError):
    """A text or model is missing, empty, damaged or of the wrong kind."""


class OptionError(TallygramError, ValueError):
    """An argument has a value that makes no sense."""


class OutputError(TallygramError, OSError):
    """A file could not be written. Any earlier file of that name is untouched."""


class TallygramWarning(UserWarning):
    """Work went on, with a guess or a fallback that you should know of."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Give a `TallygramWarning`, at the line of the user's own code."""
    message = redacted(message)
    if (notes := _collected.get()) is None:
        warnings.warn(message, TallygramWarning, stacklevel=_callers_level())
    else:
        notes.append(message)


# While a command runs, this has the flags that it was given, by the names of their arguments.
given_flags: dict[str, str] = {}


def warn_ignored(reason: str, **given: object) -> None:
    """Warn that an argument is ignored, for each keyword whose value is true.

    Under a command, the warning names the flag. `reason` is a clause that says why it is ignored.
    """
    for name, is_given in given.items():
        if is_given:
            shown = given_flags.get(name, name if name.startswith("-") else f"`{name}`")
            warn(f"{shown} is ignored, as {reason}")


def _callers_level() -> int:
    """How far up the stack the user's own line is, from the function that asks."""
    level, frame = 1, sys._getframe(1)
    ours = ("tallygram.", "functools", "contextlib")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(ours):
        level, frame = level + 1, frame.f_back
    return level


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, as a worker must, to send them back."""
    notes: list[str] = []
    before = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(before)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is none of the choices, and list them."""
    if value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def check_range(name: str, value: float | None, low: float, high: float | None = None) -> None:
    """Refuse a number outside low..high, or NaN. None stands for an option left out."""
    if value is not None and not (low <= value and (high is None or value <= high)):
        wanted = f"at least {low}" if high is None else f"from {low} to {high}"
        raise OptionError(f"{name} must be {wanted}, not {value}")
