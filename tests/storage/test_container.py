import os
import struct

import numpy as np
import pytest

import tallygram as tg
from tallygram.storage import _atomic, _container


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "thing.tg"
    arrays = {"a": np.arange(5, dtype=np.uint8), "b": np.linspace(0, 1, 7), "c": np.empty(0, "u4")}
    _container.write_container(path, "thing", 2, {"name": "é"}, arrays)
    return path


def test_arrays_come_back_aligned_and_read_only(saved):
    container = _container.read_container(saved)
    assert (container.kind, container.version, container.meta) == ("thing", 2, {"name": "é"})
    assert container.arrays["b"].tolist() == np.linspace(0, 1, 7).tolist()
    assert container.arrays["b"].ctypes.data % 64 == 0
    assert not container.arrays["b"].flags.writeable
    assert len(container.arrays["c"]) == 0


def test_every_truncation_is_called_that(saved):
    whole = saved.read_bytes()
    for size in range(1, len(whole)):
        saved.write_bytes(whole[:size])
        with pytest.raises(tg.InputError, match=r"thing\.tg.*truncated"):
            tg.load(saved)


def test_a_changed_byte_fails_a_checksum(saved):
    whole = bytearray(saved.read_bytes())
    for place in (64, 130, len(whole) - 5):
        whole[place] ^= 1
        saved.write_bytes(whole)
        with pytest.raises(tg.InputError, match="checksum"):
            _container.read_container(saved)
        whole[place] ^= 1


def test_a_large_file_is_verified_only_on_request(saved, monkeypatch):
    monkeypatch.setattr(_container, "SMALL_FILE", 0)
    whole = saved.read_bytes()
    saved.write_bytes(whole[:64] + b"\xff" + whole[65:])
    container = _container.read_container(saved)
    with pytest.raises(tg.InputError, match="'a' fails its checksum"):
        container.verify()


def test_newer_versions_ask_for_an_upgrade(saved):
    with (
        pytest.raises(tg.InputError, match=r"version 2.*upgrade"),
        _container.read_container(saved).guard_reading("thing", 1),
    ):
        pass
    whole = saved.read_bytes()
    saved.write_bytes(whole[:8] + struct.pack("<I", 9) + whole[12:])
    with pytest.raises(tg.InputError, match=r"version 9.*upgrade"):
        tg.load(saved)


def test_another_kind_is_named(saved):
    with pytest.raises(tg.InputError, match="thing"):
        tg.load(saved)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), tg.OutputError)],
)
def test_a_failed_write_leaves_the_earlier_file(saved, failure, raised):
    before = saved.read_bytes()
    with pytest.raises(raised), _atomic.replace_atomically(saved) as file:
        file.write(b"half")
        raise failure
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_modes_and_devices_outlive_a_write(saved):
    saved.chmod(0o640)
    link = saved.with_name("link.tg")
    link.symlink_to(saved)
    fifo = saved.with_name("fifo")
    os.mkfifo(fifo)
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    for path in (link, fifo):
        with _atomic.replace_atomically(path, "thing") as file:
            file.write(b"new")
    assert link.is_symlink()
    assert (saved.read_bytes(), saved.stat().st_mode & 0o777) == (b"new", 0o640)
    assert os.read(reader, 9) == b"new"
    os.close(reader)
