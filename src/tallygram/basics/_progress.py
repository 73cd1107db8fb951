"""What long work is doing. The library only notes it; the command line shows it."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


class Status:
    """How far the work has come.

    Attributes:
        read: the bytes of input read so far.
        stage: the present stage, or "" while input is being read.
        tasks: how many of that stage's tasks are done.
    """

    read: int = 0
    stage: str = ""
    tasks: int = 0


status = Status()


def note_read(size: int) -> None:
    """Note that `size` more bytes of input have been read."""
    status.read += size
    note_stage("")


def note_stage(stage: str) -> None:
    """Note that a new stage of the work begins."""
    status.stage, status.tasks = stage, 0


def steps(stage: str, items: Sequence[T]) -> Iterator[T]:
    """The items, with a note of how many have been begun."""
    for number, item in enumerate(items, 1):
        note_stage(f"{stage} {number:,} of {len(items):,}")
        yield item
