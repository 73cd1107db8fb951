import io

import pytest

import tallygram as tg


@pytest.fixture
def arrow(peer):
    peer("pyarrow.parquet")
    return peer("pyarrow")


@pytest.fixture
def rows_of(arrow, documents_in):
    def read(**columns):
        arrow.parquet.write_table(arrow.table(columns), out := io.BytesIO())
        return documents_in("a.parquet", out.getvalue())

    return read


def test_bytes_are_read_as_utf8(rows_of):
    first, second = rows_of(text=["café".encode(), None], id=[b"a", b"b"], label=[b"x", None])
    assert (first.id, first.text, first.labels, second.text) == ("a", "café", ("x",), "")
    assert rows_of(text=[[b"a", b"b"]])[0].text == "a\n\nb"
    with pytest.raises(tg.InputError, match="row 2: the field 'text' is not valid UTF-8"):
        rows_of(text=[b"a", b"\xff"])


def test_a_time_that_python_cannot_hold_becomes_text(arrow, rows_of):
    far = arrow.array([253402300800_000, 0], arrow.timestamp("ms"))
    first, second = rows_of(
        text=["a", "b"],
        time=far,
        day=arrow.array([-719529, None], arrow.date32()),
        nested=arrow.StructArray.from_arrays([arrow.ListArray.from_arrays([0, 1, 2], far)], ["t"]),
        span=arrow.array([2**62, 0], arrow.duration("s")),
    )
    assert first.fields == {
        "text": "a",
        "time": "10000-01-01T00:00:00.000",
        "day": "-001-12-31",
        "nested": {"t": ["10000-01-01T00:00:00.000"]},
        "span": f"{2**62} s",
    }
    assert second.fields["time"].year == 1970


def test_an_encrypted_file_is_not_called_damaged(arrow, documents_in):
    with pytest.raises(tg.InputError, match="this is an encrypted Parquet file"):
        documents_in("a.parquet", b"PARE" + bytes(40) + b"PARE")
