import numpy as np
import oracles
import pytest
from hypothesis import given, strategies as st
from oracles import ARPA

import tallygram as tg


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "m.arpa").write_bytes(text.encode(encoding))
        return tg.load(tmp_path / "m.arpa")

    return load


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"\\data\\": "Made by a toolkit.\nThe \\data\\ mark and \\end\\ follow.\n\n\\data\\"},
        {"ngram ": "ngram  ", "=": "=       "},
        {"\t": " "},
        {"\t": " \t ", "\n": " \n"},
        {"\t0\n": "\n"},
        {"<unk>": "<UNK>"},
        {"\n": "\r\n"},
        {"\n\n": "\n", "\\end\\\n": "\\end\\"},
        {"-0.05\t<s> red fox": "-5E-2\t<s> red fox\t0", "-99": "-inf"},
    ],
)
def test_dialects_score_alike(load, small_pieces, changes):
    text = ARPA
    for old, new in changes.items():
        text = text.replace(old, new)
    for model in (load(text), load(text, "utf-16")):
        assert model.score("red fox") == pytest.approx(-0.2 - 0.05 - 0.4)
        assert model.score("red hen") == pytest.approx(-0.2 + (-0.1 - 0.25 - 2) - 1)
        assert model.ngram_counts == (5, 3, 1)


def test_no_unk_gets_kenlms_value_and_a_warning(load):
    with pytest.warns(tg.TallygramWarning, match="no <unk>"):
        model = load(ARPA.replace("-2\t<unk>\t0\n", "").replace("1=5", "1=4"))
    assert model.score("hen") == pytest.approx(-0.5 - 100 - 1)


def test_a_missing_context_gets_the_value_it_implies(load):
    model = load(ARPA.replace("-0.2\t<s> red\t-0.1\n", "").replace("2=3", "2=2"))
    assert model.score_words("red fox")["log10"] == pytest.approx([-0.5 - 0.5, -0.05, -0.4])


def test_a_probability_above_one_is_capped(load):
    with pytest.warns(tg.TallygramWarning, match="above 0"):
        assert load(ARPA.replace("-0.05", "1e-7")).prob("fox", "red") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.3\tred fox", "oops\tred fox", "line 15: expected a log10 probability, 2 word"),
        ("-0.3\tred fox\t0", "-0.3\tred", "line 15: expected"),
        ("-0.3\tred fox", "nan\tred fox", "line 15: expected"),
        ("red fox\t0", "red hen\t0", "line 15: the word 'hen' is not among the unigrams"),
        ("2=3", "2=4", "promises 4 2-grams, but 3 follow"),
        ("ngram 3=1\n", "", "promises 0 3-grams"),
        ("ngram 2=3", "ngram two", "line 3: expected `ngram 2=COUNT`"),
        ("\\2-grams:", "\\3-grams:", "line 13: the 2-grams should come here"),
        ("\\data\\", "iARPA\n\n\\data\\", "compile-lm"),
        (ARPA, "It was a cold day.\n", "not a language model"),
        (ARPA, "", "it is empty"),
        (ARPA, "mmap lm http://kheafield.com/code format version 5\n\0", "its header is cut short"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_explained(load, old, new, message):
    with pytest.raises(tg.InputError, match=rf"m\.arpa.*{message}"):
        load(ARPA.replace(old, new))


def test_every_truncation_is_called_that(load):
    for size in range(ARPA.index("ngram"), len(ARPA) - 1):
        with pytest.raises(tg.InputError, match="truncated"):
            load(ARPA[:size])


@given(
    st.lists(st.floats(-98, 98, width=32).filter(lambda x: abs(x) > 1e-11), min_size=1, max_size=50)
)
def test_numbers_are_read_and_written_exactly(load, tmp_path, values):
    rows = [f"{-abs(x)!r} w{i} {x:.12e}" for i, x in enumerate(values)]
    text = ARPA.replace("1=5", f"1={5 + len(rows)}").replace("-2\t", "\n".join([*rows, "-2\t"]))
    load(text).save(tmp_path / "again.arpa")
    entries = oracles.parse_arpa((tmp_path / "again.arpa").read_text())
    found = np.array([entries[f"w{i}",] for i in range(len(values))], np.float32)
    assert found.tolist() == [[-abs(x), x] for x in values]


def test_the_layout_is_lmplzs(load, tmp_path):
    load(ARPA).save(tmp_path / "again.arpa")
    lines = (tmp_path / "again.arpa").read_text().split("\n")
    assert lines[:9] == ARPA.split("\n")[:9]
    assert sorted(lines) == sorted(ARPA.split("\n"))


@pytest.mark.parametrize("suffix", ["tg", "arpa", "arpa.gz", "arpa.bz2", "arpa.xz", "arpa.zst"])
def test_a_saved_model_scores_raw_text_as_before(model, manual, tmp_path, suffix):
    model.save(tmp_path / f"m.{suffix}")
    again = tg.load(tmp_path / f"m.{suffix}")
    assert (again.tokenizer, again.smoothing) == (model.tokenizer, "kneser-ney")
    assert again.score_documents(manual[:100]) == model.score_documents(manual[:100])


def test_very_long_words_are_written(train, tmp_path):
    model = train([["x" * 100_000, "\\end\\", "\\2-grams:"]], 3)
    model.save(tmp_path / "m.arpa")
    assert list(tg.load(tmp_path / "m.arpa").vocabulary) == list(model.vocabulary)
