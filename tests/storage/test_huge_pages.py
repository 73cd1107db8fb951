"""Files are written in whole huge pages, and models ask to be read into them."""

import io
import mmap
import os
from pathlib import Path
from unittest.mock import Mock, patch

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.storage import _huge_pages

needs_huge_pages = pytest.mark.skipif(
    not Path("/sys/kernel/mm/transparent_hugepage").exists()
    or _huge_pages._linux_version() < _huge_pages._FIRST_LINUX,
    reason="needs Linux with huge pages",
)


class RecordingFile(io.BytesIO):
    def __init__(self):
        super().__init__()
        self.ends = []

    def write(self, data):
        super().write(data)
        self.ends.append(self.tell())


@given(st.integers(0, 20), st.lists(st.binary(max_size=40)))
def test_every_write_but_the_last_ends_a_page(start, parts):
    file = RecordingFile()
    file.seek(start)
    with patch.object(_huge_pages, "HUGE_PAGE", 8):
        pages = _huge_pages.WholePageWriter(file)
        for part in parts:
            pages.write(part)
        assert all(end % 8 == 0 for end in file.ends)
        pages.flush()
    assert file.getvalue()[start:] == b"".join(parts)
    assert pages.tell() == file.tell()


@given(st.lists(st.tuples(st.integers(0, 30), st.binary(min_size=1, max_size=20))))
def test_parts_may_be_written_in_any_order(parts):
    file, expected = io.BytesIO(), io.BytesIO()
    with patch.object(_huge_pages, "HUGE_PAGE", 8):
        for writer in (_huge_pages.WholePageWriter(file), expected):
            for offset, part in parts:
                writer.seek(offset)
                writer.write(part)
            writer.flush()
    assert file.getvalue() == expected.getvalue()


@needs_huge_pages
@pytest.mark.parametrize("name", ["m.tg", "m.bin"])
def test_a_mapped_model_asks_for_huge_pages(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tallygram.storage._memory_map.SMALL_FILE", 0)
    tg.lm.train(["a b", "b c"], 2, "witten-bell", tokenizer="whitespace").save(tmp_path / name)
    model = tg.load(tmp_path / name)
    mapping = Path("/proc/self/smaps").read_text().split(str(tmp_path / name))[1]
    assert {"hg", "rr"} <= set(mapping.split("VmFlags:")[1].splitlines()[0].split())
    assert model.score("a b") < 0


@needs_huge_pages
def test_reading_ahead_stays_on_without_huge_pages():
    mapped = Mock(__len__=lambda _: 1 << 30, **{"madvise.side_effect": OSError})
    with patch.object(os, "sysconf", return_value=(1 << 30) // mmap.PAGESIZE):
        _huge_pages.ask_for_huge_pages(mapped, all_read=False)
    mapped.madvise.assert_not_called()
    with patch.object(os, "sysconf", return_value=(1 << 32) // mmap.PAGESIZE):
        _huge_pages.ask_for_huge_pages(mapped, all_read=False)
    mapped.madvise.assert_called_once_with(mmap.MADV_HUGEPAGE)
