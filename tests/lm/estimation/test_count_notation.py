"""Counts that R, pandas or awk wrote as floating-point numbers."""

import pytest

import tallygram as tg
from tallygram.reading.lists._delimited import whole_number


def test_whole_numbers_in_any_notation():
    good = {"2": 2, "2.0": 2, "2e+06": 2 * 10**6, "1.25E2": 125, "20e-1": 2, "0.0": 0}
    good["9.007199254740993e15"] = 2**53 + 1
    assert {text: whole_number(text) for text in good} == good
    assert {whole_number(text) for text in "2.5 1e-1 -2 1e99 nan 2e ٢ 1_0".split()} == {None}


@pytest.mark.parametrize("line", ["{}\t{}\n", "{} {}\n", "{1}\t{0}\n", "{1} {0}\n"])
def test_counts_may_be_written_as_floats(write, line):
    path = write(line.format("cat", "2.0") + line.format("dog", "2e+06") + line.format("</s>", 3))
    assert tg.lm.train(tg.lm.CountsFile(path), 1, "mle").prob("cat") == pytest.approx(2 / 2_000_005)
    path = write(line.format("cat", "2.0") + line.format("dog", "2e+06"))
    tables = [
        list(tg.keyness("cat cat cat dog " * 5, reference_counts=counts))
        for counts in (path, {"cat": 2, "dog": 2_000_000})
    ]
    assert tables[0] == tables[1] != []
