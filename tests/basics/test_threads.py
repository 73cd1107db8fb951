import os
import threading
import time

import pytest

from tallygram.basics import _threads
from tallygram.basics._threads import parallel_imap, parallel_map, thread_count


@pytest.mark.parametrize(
    ("quota", "threads"), [("max 100000", 96), ("250000 100000", 3), ("", 96), (None, 96)]
)
def test_all_cores_are_used_unless_a_container_allows_fewer(tmp_path, monkeypatch, quota, threads):
    monkeypatch.delenv("TALLYGRAM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96), raising=False)
    monkeypatch.setattr(_threads, "_CPU_QUOTA", tmp_path / "cpu.max")
    if quota is not None:
        (tmp_path / "cpu.max").write_text(quota)
    assert thread_count() == threads


def test_a_task_may_run_tasks_of_its_own(monkeypatch):
    monkeypatch.setenv("TALLYGRAM_THREADS", "3")
    rows = parallel_map(lambda n: parallel_map(lambda k: n * k, range(n)), range(30))
    assert rows == [[n * k for k in range(n)] for n in range(30)]


@pytest.mark.parametrize("kind", [ValueError, IndexError])
def test_the_error_of_the_first_item_that_fails_is_raised(monkeypatch, kind):
    monkeypatch.setenv("TALLYGRAM_THREADS", "4")

    def fail(n):
        time.sleep(0.02 * (n == 1))
        if n:
            raise kind(n)

    with pytest.raises(kind, match=r"^1$"):
        parallel_map(fail, range(9))


def meet_on_three_threads():
    barrier = threading.Barrier(3, timeout=20)
    return sorted(parallel_map(lambda _: barrier.wait(), range(3))) == [0, 1, 2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_both_processes_have_threads_after_a_fork(monkeypatch):
    monkeypatch.setenv("TALLYGRAM_THREADS", "3")
    assert meet_on_three_threads()
    if not (child := os.fork()):
        try:
            os._exit(not meet_on_three_threads())
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
    assert meet_on_three_threads()


def test_many_threads_read_only_a_few_items_more_than_they_work_on():
    items = iter(range(1000))
    assert next(parallel_imap(abs, items, threads=64)) == 0
    assert 64 < next(items) <= 74
