"""Tells the user, on standard error, how the work is going."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tallygram._table import printable


def say(message: str) -> None:
    """A line for the user that is no part of the result."""
    print(f"tallygram: {printable(message)}", file=sys.stderr)


@contextmanager
def working(message: str) -> Iterator[None]:
    """A spinner with the time so far, on standard error, and only if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        progress.add_task(printable(message), total=None)
        yield
