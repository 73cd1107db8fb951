"""Who runs the tasks: threads here, or the workers of a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from operator import call
from typing import Any, NamedTuple, TypeVar

from tallygram.basics._progress import status
from tallygram.basics._threads import stream, thread_count
from tallygram.scale import _cluster
from tallygram.scale._array_store import Store, temporary_store
from tallygram.scale._memory_budget import budget_of
from tallygram.storage._atomic import FilePath

R = TypeVar("R")

# What the interpreter and the blocks being read take, in bytes.
OVERHEAD = 120 << 20
# However small the budget, a task may take so many bytes.
LEAST_ROOM = 8 << 20


class Resources(NamedTuple):
    """Where work may be done, and within what.

    Attributes:
        memory: bytes, or a size such as "2G" or "80%"; None for half of what there is.
        temp_dir: a folder or URL for what does not fit.
        scheduler: a Dask scheduler's address, or "local" for processes on this machine.
    """

    memory: int | str | None = None
    temp_dir: FilePath | None = None
    scheduler: str | None = None


@dataclass
class Workers:
    """Runs tasks, and says how much memory each may take.

    Attributes:
        store: where tasks leave their arrays.
        budget: the bytes that one process may take.
        slots: how many tasks a process runs at once.
        client: Dask's client; None for threads in this process.
    """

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
        """Each task's result in order, as it comes. Few tasks are begun ahead of the reader."""
        if self.client is None:
            found = stream(call, tasks, threads=self.slots)
        else:
            found = _cluster.results(self.client, tasks)
        with closing(found):
            for result in found:
                status.tasks += 1
                yield result


@contextmanager
def workers_for(resources: Resources) -> Iterator[Workers]:
    """Threads or a cluster, and a store that is removed afterwards."""
    memory, temp_dir, scheduler = resources.memory, resources.temp_dir, resources.scheduler
    budget = budget_of(memory)
    with ExitStack() as stack:
        store = stack.enter_context(
            temporary_store(
                os.fspath(temp_dir) if temp_dir else None,
                cluster=scheduler is not None,
                shared=scheduler not in (None, "local"),
            )
        )
        if scheduler is None:
            yield Workers(store, budget, min(thread_count(), max(2, budget >> 29)))
            return
        client = stack.enter_context(_cluster.connected(scheduler))
        _cluster.check_workers(client, store)
        facts = client.scheduler_info(n_workers=-1)["workers"].values()
        if scheduler == "local":
            budget //= thread_count()
        elif memory is None:
            budget = min((each["memory_limit"] // 2 or budget for each in facts), default=budget)
        yield Workers(store, budget, max((each["nthreads"] for each in facts), default=1), client)
