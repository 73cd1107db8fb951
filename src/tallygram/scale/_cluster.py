"""A Dask cluster: starting or reaching it, checking its workers, and waiting for their results."""

import logging
import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tallygram import __version__
from tallygram.basics._threads import thread_count
from tallygram.errors import (
    InputError,
    OptionError,
    OutputError,
    TallygramError,
    argument,
    collecting,
    names_flags,
    redacted,
    set_naming_flags,
    warn,
)
from tallygram.scale import _scratch
from tallygram.scale._array_store import Store, Stored
from tallygram.storage._remote import EXTRA

R = TypeVar("R")

# How long to wait for a scheduler to answer, or for it to have a worker.
_PATIENCE_SECONDS = 30.0
_POLL_SECONDS = 2.0
_UNCHANGED = "any earlier output is unchanged"


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A client of the scheduler at this address, or of a "local" one, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(f"a scheduler needs Dask; run {EXTRA}") from None
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        address = stack.enter_context(_local_cluster()) if scheduler == "local" else scheduler
        try:
            client = stack.enter_context(
                Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
            )
            client.wait_for_workers(1, _PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            raise OptionError(
                redacted(
                    f"{scheduler}: no scheduler with a worker answers there ({error}); start them "
                    "with `dask scheduler` and `dask worker`, or give "
                    f"{argument('--scheduler local')}"
                )
            ) from error
        yield client


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask's client logs tracebacks of the failures that are reported here in one line."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextmanager
def _local_cluster() -> Iterator[str]:
    """The address of a scheduler in this process, with a worker process for each core.

    `dask worker` starts them. Started from here, each would run the user's script again.
    """
    from distributed import LocalCluster

    folder = _scratch.new_name(None)
    with (
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        _scratch.made(folder, shared=False),
        Path(folder, "log").open("wb") as log,
    ):
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker"]
        command += [cluster.scheduler_address, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--nworkers", str(thread_count()), "--nthreads", "1", "--memory-limit", "0"]
        command += ["--local-directory", folder, "--death-timeout", str(_PATIENCE_SECONDS)]
        process = subprocess.Popen(
            command,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        try:
            while len(cluster.scheduler.workers) < thread_count():
                if process.poll() is not None:
                    last = Path(log.name).read_text("utf-8", "replace").strip().split("\n")[-1]
                    raise TallygramError(
                        f"the local workers did not start ({last}); leave out "
                        f"{argument('--scheduler')}"
                    )
                time.sleep(0.05)
            yield cluster.scheduler_address
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE_SECONDS)
            process.kill()
            process.wait()


def check_workers(client: Any, store: Store) -> None:
    """Before any work, make sure that each worker has this tallygram and can use the store."""
    sample = store.put(np.zeros(1, np.uint8))
    for address, found in client.run(_version_check(), on_error="return").items():
        if isinstance(found, ImportError) or (isinstance(found, str) and found != __version__):
            has = f"has tallygram {found}" if isinstance(found, str) else f"fails with {found!r}"
            raise OptionError(
                f"the worker {address} {has}; install tallygram {__version__} on every one"
            )
    # A worker that has just died gives some other error, and Dask will do without it.
    for address, found in client.run(
        _try_store, store, sample, names_flags(), on_error="return"
    ).items():
        if isinstance(found, TallygramError):
            raise type(found)(f"on the worker {address}, {found}")
        if isinstance(found, Stored):
            found.read()


def _version_check() -> Callable[[], str]:
    """A function that gives a worker's version of tallygram.

    It is an inner function, which Dask sends whole, so it runs where this module is missing.
    """

    def version() -> str:
        from importlib import import_module

        return str(import_module("tallygram").__version__)

    return version


def _try_store(store: Store, sample: Stored, for_command: bool) -> Stored | TallygramError:
    set_naming_flags(for_command)
    try:
        return store.put(sample.read())
    except TallygramError as error:
        return error


def results(client: Any, tasks: Iterable[Callable[[], R]]) -> Generator[R, None, None]:
    """Each task's result in order, with few begun ahead of the reader."""
    pending: deque[Any] = deque()
    try:
        ahead = 4 * max(1, _threads_of(client))
        for task in tasks:
            _require_scheduler(client)
            pending.append(client.submit(_on_worker, task, names_flags(), pure=False))
            if len(pending) > ahead:
                yield _result(client, pending.popleft())
        while pending:
            yield _result(client, pending.popleft())
    finally:
        pending.clear()  # Dask drops the tasks that nothing refers to.


def _on_worker(task: Callable[[], R], for_command: bool) -> tuple[R, list[str]]:
    """Run a task, and return its result with the warnings that it gave."""
    from distributed import get_worker

    set_naming_flags(for_command)
    try:
        with collecting() as notes:
            return task(), notes
    except (InputError, OutputError) as error:
        if not isinstance(error.__cause__, OSError):
            raise
        # The user may well be able to open the file, and must learn who could not.
        raise type(error)(f"on the worker {get_worker().address}, {error}") from None


def _result(client: Any, future: Any) -> Any:
    """Wait for a task, and repeat its warnings. Unlike Dask, give up if no worker is left."""
    from distributed import KilledWorker

    no_workers_since, seconds = None, _POLL_SECONDS
    while True:
        # A task's OSError looks like the wait's own, so a failed task is asked again, untimed.
        had_failed = future.status == "error"
        try:
            result, notes = future.result(None if had_failed else seconds)
            break
        except KilledWorker as error:
            raise TallygramError(
                f"the cluster gave up on a task, as its workers kept dying; {_UNCHANGED}. See "
                f"their logs, and try a lower {argument('--memory')}"
            ) from error
        except CancelledError as error:
            raise _scheduler_gone() from error
        except OSError as error:
            if had_failed:
                raise
            if future.status == "error":
                continue
            if not isinstance(error, TimeoutError):
                raise _scheduler_gone() from error
        # Each wait fetches a finished result afresh, so a slow link needs ever longer ones.
        seconds = 2 * seconds if future.status == "finished" else _POLL_SECONDS
        if _threads_of(client):
            no_workers_since = None
        elif no_workers_since is None:
            no_workers_since = time.monotonic()
            warn(f"the cluster has no worker left; waiting {_PATIENCE_SECONDS:g} s for one")
        elif time.monotonic() - no_workers_since >= _PATIENCE_SECONDS:
            raise TallygramError(
                f"the cluster's last worker has gone, and no other came; {_UNCHANGED}. See the "
                f"workers' logs, and try a lower {argument('--memory')}"
            )
    for note in notes:
        warn(note)
    return result


def _threads_of(client: Any) -> int:
    """How many tasks the cluster can run at once, just now."""
    _require_scheduler(client)
    try:
        return int(sum(client.nthreads().values()))
    except (OSError, CancelledError) as error:
        raise _scheduler_gone() from error


def _require_scheduler(client: Any) -> None:
    if client.status != "running":
        raise _scheduler_gone()


def _scheduler_gone() -> TallygramError:
    return TallygramError(
        f"the cluster's scheduler has gone, or has cancelled the work; {_UNCHANGED}. "
        "See its log, and run this again"
    )
