"""Runs work on background threads, once for identical requests, and caches recent results."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

from tallygram.errors import collect_warnings, use_flag_names, warn

T = TypeVar("T")


class Job(Generic[T]):
    """A function call on a thread of its own, so that quick work never waits behind slow work."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.started = time.monotonic()
        self.future: Future[T] = Future()
        # A client that disconnects must not cancel the job for the others.
        self.future.set_running_or_notify_cancel()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Callable[[], T]) -> None:
        """Call `work`, with messages that name flags, and put its result or error in `future`."""
        try:
            with use_flag_names():
                self.future.set_result(work())
        except Exception as error:
            self.future.set_exception(error)


class Jobs(Generic[T]):
    """A cache of jobs by key. It keeps all running jobs, and the `kept` last used of the rest."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._jobs: dict[Hashable, Job[T]] = {}

    def get(self, key: Hashable, work: Callable[[], T]) -> Job[T]:
        """Return the job with this key, starting `work` as that job if there is none."""
        with self._lock:
            job = self._jobs.pop(key) if key in self._jobs else Job(work)
            self._jobs[key] = job
            done = [name for name, each in self._jobs.items() if each.future.done()]
            for name in done[: -self._kept]:
                del self._jobs[name]
            return job


class SharedResults(Generic[T]):
    """A cache of results that several pages need, which repeats their warnings on each use."""

    def __init__(self, kept: int) -> None:
        self._jobs: Jobs[tuple[T, list[str]]] = Jobs(kept)

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        """Return the result for this key, calling `work` if it is not cached."""

        def with_notes() -> tuple[T, list[str]]:
            with collect_warnings() as notes:
                return work(), notes

        result, notes = self._jobs.get(key, with_notes).future.result()
        for note in notes:
            warn(note)
        return result
