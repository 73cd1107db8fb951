"""Programs that change one index at the same time lose nothing."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import tallygram as tg


def ids(path):
    return sorted(document.id for document in tg.load(path))


def one(name):
    return [tg.Document(name, f"The text of {name}")]


def test_commands_that_add_at_once_all_land(cli):
    for name in "abcd":
        (cli.folder / name).write_text(f"words of {name} " * 20_000)
    cli("index", "a", "-o", "c.tg")
    started = [cli.start("index", name, "-o", "c.tg", "--add") for name in "bcd"]
    assert [process.communicate(timeout=120)[1] for process in started] == [b""] * 3
    assert ids(cli.folder / "c.tg") == list("abcd")
    assert sorted(path.name for path in cli.folder.iterdir()) == ["a", "b", "c", "c.tg", "d"]


def test_what_is_added_while_an_index_is_built_lands_on_it(cli):
    path = cli.folder / "c.tg"
    tg.Index.build(one("replaced")).save(path)
    building = cli.start("index", "-", "-o", "c.tg")
    # More than a pipe holds, so the command is known to be reading once this returns.
    building.stdin.write(b"word\n" * 100_000)
    with ThreadPoolExecutor() as pool:
        adding = pool.submit(tg.Index.add_to, path, one("added"))
        time.sleep(0.2)
        building.communicate(timeout=120)
        assert len(adding.result()) == 2
    assert ids(path) == ["added", "stdin"]


def test_threads_that_add_at_once_all_land(tmp_path):
    tg.Index.build(one("a")).save(path := tmp_path / "c.tg")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: tg.Index.add_to(path, one(name)), "bcdefg"))
    assert ids(path) == list("abcdefg")


def test_saving_over_what_another_program_added_is_refused(tmp_path):
    tg.Index.build(one("a")).save(path := tmp_path / "c.tg")
    (tmp_path / "link.tg").symlink_to(path)
    mine = tg.load(path).add(one("b"))
    mine.save(path)
    mine = mine.add(one("c"))
    mine.save(path)
    tg.Index.add_to(path, one("theirs"))
    for name in ("c.tg", "link.tg"):
        with pytest.raises(tg.OutputError, match=r"changed since.*add_to"):
            mine.add(one("d")).save(tmp_path / name)
    mine.save(tmp_path / "other.tg")
    assert (ids(path), ids(tmp_path / "other.tg")) == (["a", "b", "c", "theirs"], ["a", "b", "c"])


def test_nothing_is_added_at_a_url(peer):
    peer("fsspec")
    tg.Index.build(one("a")).save("memory://indexes/c.tg")
    with pytest.raises(tg.OutputError, match="cannot be locked"):
        tg.Index.add_to("memory://indexes/c.tg", one("b"))
    assert ids("memory://indexes/c.tg") == ["a"]
