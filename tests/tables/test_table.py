import pytest

import tallygram as tg

TABLE = tg.Table(word=["<b>中文", "=SUM(A1)"], count=[1200, -3], share=[0.5, None])


def test_rows_columns_and_slices():
    assert (TABLE[0].count, TABLE["count"], TABLE[1:]) == (
        1200,
        [1200, -3],
        [("=SUM(A1)", -3, None)],
    )


def test_in_a_terminal_columns_line_up_and_long_tables_are_cut():
    assert (
        repr(TABLE) == "word      count   share\n<b>中文    1200  0.5000\n=SUM(A1)     -3       -"
    )
    assert repr(tg.Table(n=range(1000))).endswith("29\n... 1,000 rows in all")


def test_text_stays_text_in_a_notebook_and_a_spreadsheet():
    assert "&lt;b&gt;中文</td>" in TABLE._repr_html_()
    assert TABLE.to_csv() == "word,count,share\n<b>中文,1200,0.5\n'=SUM(A1),-3,\n"


def test_pandas(peer):
    peer("pandas")
    frame = TABLE.to_pandas()
    assert (list(frame.columns), frame["count"].sum()) == (["word", "count", "share"], 1197)


def test_a_slice_keeps_the_tables_attributes_and_the_class_of_its_rows():
    part = tg.count("b a b", min_count=1)[:1]
    assert (part.n_tokens, part.n_types, list(part)) == (3, 2, [("b", 2)])
    assert isinstance(part, tg.Frequencies) and isinstance(part[0], tg.rows.NgramCount)
    assert tg.count("a", min_count=2)[:5].hint


def test_csv_goes_to_a_path_or_is_returned(tmp_path):
    table = tg.Table(word=["été"])
    assert table.to_csv(False) == table.to_csv(header=False) == "été\n"
    for path in (tmp_path / "a.csv", str(tmp_path / "b.csv")):
        assert table.to_csv(path) is None
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {"word\nété\n".encode("utf-8-sig")}


def test_ragged_columns_and_rows_are_refused():
    with pytest.raises(tg.OptionError, match="a has 2, b has 1"):
        tg.Table(a=[1, 2], b=[1])
    with pytest.raises(tg.OptionError, match="each of the 1 columns"):
        tg.Table.from_rows(["a"], [[1, 2]])
