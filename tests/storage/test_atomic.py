import os
import stat
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.storage._atomic import replace_atomically
from tallygram.storage._locking import lock_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs owners, links and /dev/fd")


def write(path, data=b"new"):
    with replace_atomically(path) as file:
        file.write(data)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    return tmp_path / "old"


@posix
def test_a_replaced_file_keeps_its_owner_and_mode_and_its_link(old, tmp_path):
    owner = (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(old, *owner)
    old.chmod(0o640)
    (tmp_path / "link").symlink_to("old")
    write(tmp_path / "link")
    facts = old.stat()
    assert (facts.st_uid, facts.st_gid, stat.S_IMODE(facts.st_mode)) == (*owner, 0o640)
    assert old.read_bytes() == b"new" and (tmp_path / "link").is_symlink()


def test_a_read_only_file_is_refused(old):
    old.chmod(0o444)
    with pytest.raises(tg.OutputError, match="old: the file is read-only"):
        write(old)
    assert old.read_bytes() == b"old"


@posix
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("loop", "its links form a loop"),
        ("loop/inner", "its links form a loop"),
        ("x" * 300, "too long"),
        ("old/inner", "does not exist"),
        ("new/", "this is a folder"),
        ("/dev/fd/987", "not open for writing"),
    ],
)
def test_a_name_that_leads_nowhere_is_explained(old, tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    Path("loop").symlink_to("loop")
    with pytest.raises(tg.OutputError, match=message):
        write(name)


@posix
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_a_descriptor_is_written_where_it_stands(old, tmp_path, monkeypatch, name):
    if name.startswith("/proc") and not Path("/proc/self").exists():
        pytest.skip("needs /proc")
    monkeypatch.chdir(tmp_path)
    with old.open("r+b", buffering=0) as file:
        Path("link").symlink_to(f"/dev/fd/{file.fileno()}")
        file.seek(0, os.SEEK_END)
        write(name.format(file.fileno()))
        file.write(b"later")
    assert old.read_bytes() == b"oldnewlater"


def add_one(path):
    with lock_file(path):
        write(path, path.read_bytes() + b"+")


@posix
def test_changes_under_the_lock_all_land_and_leave_nothing(old, tmp_path):
    with ProcessPoolExecutor(4, get_context("fork")) as pool:
        list(pool.map(add_one, [old] * 200))
    assert old.read_bytes() == b"old" + b"+" * 200
    assert list(tmp_path.iterdir()) == [old]


@posix
def test_a_file_url_is_a_local_path(old):
    old.chmod(0o600)
    with lock_file(f"file://{old}"):
        write(f"file://{old}")
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o600)
    old.chmod(0o400)
    with pytest.raises(tg.OutputError, match="read-only"):
        write(f"file://{old}")
