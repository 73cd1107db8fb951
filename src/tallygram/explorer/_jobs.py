"""Runs work beside the server, once however often it is asked for, and keeps recent results."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

from tallygram.errors import collecting, naming_flags, warn

T = TypeVar("T")


class Job(Generic[T]):
    """Work on a thread of its own, so that quick work never waits in line behind slow work."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.started = time.monotonic()
        self.future: Future[T] = Future()
        self.future.set_running_or_notify_cancel()  # One client that leaves must not cancel it.
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Callable[[], T]) -> None:
        try:
            with naming_flags():
                self.future.set_result(work())
        except Exception as error:
            self.future.set_exception(error)


class Jobs(Generic[T]):
    """Jobs by their keys. Of those that are done, the `kept` last asked for stay."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._jobs: dict[Hashable, Job[T]] = {}

    def get(self, key: Hashable, work: Callable[[], T]) -> Job[T]:
        """The job with this key, which is started if there is none."""
        with self._lock:
            job = self._jobs.pop(key) if key in self._jobs else Job(work)
            self._jobs[key] = job
            done = [name for name, each in self._jobs.items() if each.future.done()]
            for name in done[: -self._kept]:
                del self._jobs[name]
            return job


class Shared(Generic[T]):
    """Results that several pages need. Each page that uses one gets its warnings too."""

    def __init__(self, kept: int) -> None:
        self._jobs: Jobs[tuple[T, list[str]]] = Jobs(kept)

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        """What `work` gives, or gave for this key."""

        def with_notes() -> tuple[T, list[str]]:
            with collecting() as notes:
                return work(), notes

        result, notes = self._jobs.get(key, with_notes).future.result()
        for note in notes:
            warn(note)
        return result
