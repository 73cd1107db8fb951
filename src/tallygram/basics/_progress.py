"""Records the progress of long work. The library only records it; the command line shows it."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


class Status:
    """The progress of the work in this process.

    Attributes:
        read: the number of bytes of input read so far.
        stage: the name of the current stage, or "" while input is being read.
        tasks: the number of that stage's tasks that are done.
        shards: how far a run that writes to a folder has come, in words.
    """

    read: int = 0
    stage: str = ""
    tasks: int = 0
    shards: str = ""


status = Status()


def note_read(size: int) -> None:
    """Note that `size` more bytes of input have been read."""
    status.read += size
    note_stage("")


def note_stage(stage: str) -> None:
    """Note that a new stage of the work begins."""
    status.stage, status.tasks = stage, 0


def track_progress(stage: str, items: Sequence[T]) -> Iterator[T]:
    """Yield the items, and note a stage such as "Merging 3 of 10" before each one."""
    for number, item in enumerate(items, 1):
        note_stage(f"{stage} {number:,} of {len(items):,}")
        yield item
