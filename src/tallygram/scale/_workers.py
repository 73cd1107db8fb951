"""Who runs the tasks: threads here, or the workers of a Dask cluster."""

import logging
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from operator import call
from typing import Any, TypeVar

from tallygram._progress import status
from tallygram._threads import stream, thread_count
from tallygram.errors import OptionError, TallygramError, _collecting, _warn
from tallygram.scale._budget import budget_of
from tallygram.scale._store import Store, temporary_store
from tallygram.storage._atomic import FilePath
from tallygram.storage._remote import EXTRA

R = TypeVar("R")

# What the interpreter and the blocks being read take, in bytes.
OVERHEAD = 120 << 20
# However small the budget, a task may take so many bytes.
LEAST_ROOM = 8 << 20
_PATIENCE_SECONDS = 30


@dataclass
class Workers:
    """`budget` is for a process, which runs `slots` tasks at once. `client` is Dask's, if any."""

    store: Store
    budget: int
    slots: int
    client: Any = None

    def room(self, held: int = 0) -> int:
        """The bytes that a task may take, while `held` are taken by something else."""
        spare = self.budget - OVERHEAD - held
        return max(spare // self.slots, self.budget // (4 * self.slots), LEAST_ROOM)

    def run(self, tasks: Iterable[Callable[[], R]]) -> list[R]:
        """Each task's result. A task leaves what is large in the store."""
        return list(self.results(tasks))

    def results(self, tasks: Iterable[Callable[[], R]]) -> Iterator[R]:
        """The same as they come, with few begun ahead of the reader."""
        local = self.client is None
        found = stream(call, tasks, threads=self.slots) if local else self._remote(tasks)
        with closing(found):
            for result in found:
                status.tasks += 1
                yield result

    def _remote(self, tasks: Iterable[Callable[[], R]]) -> Generator[R, None, None]:
        ahead = 4 * max(1, sum(self.client.nthreads().values()))
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self.client.submit(_noting_warnings, task, pure=False))
                if len(pending) > ahead:
                    yield _result(pending.popleft())
            while pending:
                yield _result(pending.popleft())
        finally:
            pending.clear()  # Dask drops the tasks that nothing refers to.


def _noting_warnings(task: Callable[[], R]) -> tuple[R, list[str]]:
    with _collecting() as notes:
        return task(), notes


def _result(future: Any) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        result, notes = future.result()
    except (KilledWorker, CancelledError) as error:
        raise TallygramError(
            "the cluster gave up on a task, as its workers kept dying or its scheduler has gone; "
            "any earlier output is unchanged. See their logs, and try a lower --memory"
        ) from error
    for note in notes:
        _warn(note)
    return result


@contextmanager
def workers_for(
    memory: int | str | None, temp_dir: FilePath | None, scheduler: str | None
) -> Iterator[Workers]:
    """`scheduler` is an address, or "local" for a cluster of processes on this machine."""
    budget = budget_of(memory)
    with ExitStack() as stack:
        store = stack.enter_context(temporary_store(os.fspath(temp_dir) if temp_dir else None))
        if scheduler is None:
            yield Workers(store, budget, min(thread_count(), max(2, budget >> 29)))
            return
        client = _connect(scheduler, stack)
        facts = client.scheduler_info(n_workers=-1)["workers"].values()
        if scheduler == "local":
            budget //= len(facts)
        elif memory is None:
            budget = min(worker["memory_limit"] // 2 or budget for worker in facts)
        yield Workers(store, budget, max(worker["nthreads"] for worker in facts), client)


def _connect(scheduler: str, stack: ExitStack) -> Any:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise OptionError(f"a scheduler needs Dask; run {EXTRA}") from None
    if scheduler == "local":
        scheduler = stack.enter_context(
            LocalCluster(
                n_workers=thread_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
    try:
        client = stack.enter_context(
            Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
        )
        client.wait_for_workers(1, _PATIENCE_SECONDS)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"{scheduler}: no scheduler with a worker answers there ({error}); start them with "
            "`dask scheduler` and `dask worker`, or give --scheduler local"
        ) from error
    return client
