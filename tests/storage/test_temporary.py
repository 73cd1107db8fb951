"""A killed writer's temporary file is removed by a later run, and a running writer's never is."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.storage import _temporary
from tallygram.storage._atomic import open_for_extending, replace_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs flock")
WRITER = """
import sys
from tallygram.storage._atomic import replace_atomically
with replace_atomically(sys.argv[1]) as file:
    file.write(b"slow")
    print(flush=True)
    input()
"""


@contextmanager
def paused_writer(path, **options):
    """Another process that is in the middle of writing, and goes on when it is sent a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER, path], **pipes, **options) as process:
        process.stdout.readline()
        yield process


def write(path):
    with replace_atomically(path) as file:
        file.write(b"quick")


def temporary_files(folder):
    return list(folder.glob(".*.tmp"))


def abandon(path):
    with paused_writer(path) as process:
        process.kill()
    (left,) = temporary_files(path.parent)
    return left


@pytest.mark.parametrize("later", ["out", "other"])
def test_a_later_write_in_the_folder_removes_it(tmp_path, later):
    abandon(tmp_path / "out")
    write(tmp_path / later)
    assert list(tmp_path.iterdir()) == [tmp_path / later]


def test_an_addition_in_place_removes_it(tmp_path):
    write(path := tmp_path / "out")
    abandon(path)
    with open_for_extending(path, 5) as file:
        file.write(b"er")
    assert path.read_bytes() == b"quicker" and list(tmp_path.iterdir()) == [path]


def test_an_addition_that_is_killed_leaves_nothing_after_the_next(cli):
    tg.build_index(["Fog."], cli.folder / "c.tg")
    with cli.start("index", "-", "--lines", "-o", "c.tg", "--add") as process:
        process.stdin.write(b"Mist.\n")
        process.stdin.flush()
        cli.wait_for_files(process, ".*.tmp")
        process.kill()
    cli("index", "-", "-o", "c.tg", "--add", stdin="Rain.")
    assert cli.files(".*") == [] and len(tg.load(cli.folder / "c.tg")) == 2


def test_a_running_writer_keeps_its_file_however_old(tmp_path):
    with paused_writer(tmp_path / "out") as process:
        os.utime(*temporary_files(tmp_path), (0, 0))
        write(tmp_path / "out")
        process.communicate(b"\n")
    assert process.returncode == 0 and (tmp_path / "out").read_bytes() == b"slow"


def test_writers_at_once_never_remove_each_others_files(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, [tmp_path / "out"] * 200))
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


@pytest.mark.parametrize(
    ("owner", "step"),
    [(_temporary, "_lock_for_writing"), (Path, "replace")],
    ids=["lock", "rename"],
)
def test_a_search_just_before_the_lock_or_the_rename_does_no_harm(
    tmp_path, monkeypatch, owner, step
):
    real = getattr(owner, step)

    def search_first(*arguments):
        monkeypatch.undo()
        _temporary.remove_abandoned(tmp_path)
        return real(*arguments)

    monkeypatch.setattr(owner, step, search_first)
    write(tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"quick"


def test_another_machines_file_is_left_for_a_day(tmp_path, monkeypatch):
    left = abandon(tmp_path / "out")
    monkeypatch.setattr(_temporary, "_machine", lambda: "00000000")
    write(tmp_path / "out")
    assert left.exists()
    os.utime(left, (time.time() - 25 * 3600,) * 2)
    write(tmp_path / "out")
    assert not left.exists()


def test_other_programs_files_are_left(tmp_path):
    for name in (".out.tmp", ".out.0123abcd.tmp"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    write(tmp_path / "out")
    assert len(temporary_files(tmp_path)) == 2


def test_a_killed_uploads_local_copy_is_private_and_is_removed(tmp_path, monkeypatch, peer):
    peer("fsspec")
    with paused_writer("memory://b/out", env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        process.kill()
    assert [path.stat().st_mode & 0o777 for path in temporary_files(tmp_path)] == [0o600]
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    write("memory://b/out")
    assert not temporary_files(tmp_path)
