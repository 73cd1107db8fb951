"""Runs kernel calls on threads. Work is split so that no result depends on the thread count."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice, pairwise
from typing import TypeVar

from tallygram.errors import OptionError

T = TypeVar("T")
R = TypeVar("R")

# The smallest number of array elements that is worth handing to a thread.
GRAIN = 1 << 18


def thread_count() -> int:
    """Return TALLYGRAM_THREADS if it is set, or else the number of usable cores, up to 16."""
    if setting := os.environ.get("TALLYGRAM_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise OptionError(f"TALLYGRAM_THREADS must be a whole number from 1, not {setting!r}")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 16)


def partition_range(size: int, ranges_per_thread: int = 1) -> list[int]:
    """Return the boundaries that partition `range(size)` into ranges for the threads.

    The first is 0, the last is `size`, and those between are multiples of 64.
    """
    n_ranges = max(1, min(thread_count() * ranges_per_thread, size // GRAIN))
    return [size * i // n_ranges // 64 * 64 for i in range(n_ranges)] + [size]


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Return `[function(item) for item in items]`, computed on a pool of threads."""
    items = list(items)
    if len(items) < 2 or thread_count() == 1:
        return [function(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))


def map_over_ranges(function: Callable[[int, int], R], size: int) -> list[R]:
    """Call `function(start, stop)` in parallel, on ranges that cover `range(size)`."""
    return parallel_map(lambda ends: function(*ends), pairwise(partition_range(size, 8)))


def parallel_imap(
    function: Callable[[T], R],
    items: Iterable[T],
    urgent: Callable[[T], bool] = lambda _: False,
    threads: int | None = None,
) -> Generator[R, None, None]:
    """Yield `function(item)` for each item in order, computed on threads with a bounded look-ahead.

    No item after an `urgent` one is read until that one's result has been yielded. So a program
    that writes to a pipe and then waits for the answer gets it.
    """
    items = iter(items)
    head = list(islice(items, 1))
    if head and not urgent(head[0]):
        head += islice(items, 1)
        if len(head) == 1:
            yield function(head[0])
            return
    threads = threads or thread_count()
    if threads == 1:
        yield from map(function, chain(head, items))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[R]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in chain(head, items):
            pending.append(pool.submit(function, item))
            while len(pending) > (0 if urgent(item) else 2 * threads):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
