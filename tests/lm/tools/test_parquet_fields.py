"""What `lm filter` writes for the rows of a Parquet file."""

import base64
import json

import pytest

import tallygram as tg

PETS = [["the", "cat", "sat"], ["the", "dog", "sat"]]


@pytest.mark.parametrize("field", ["meta.ppl", "meta.url", "meta.a.b", "new.ppl", "x.y", "ppl"])
def test_a_field_goes_where_in_parquet_it_does_in_json(peer, train, tmp_path, field):
    pa, pq = peer("pyarrow"), peer("pyarrow.parquet")
    rows = [
        {"text": "the cat", "meta": {"url": "u"}, "x.y": 1, "raw": b"\xff"},
        {"text": "a dog", "meta": None, "x.y": 2, "raw": None},
    ]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "in.parquet")
    for name in ("out.parquet", "out.jsonl"):
        tg.lm.filter(train(PETS), tmp_path / "in.parquet", tmp_path / name, add_field=field)
    first, second = pq.read_table(tmp_path / "out.parquet").to_pylist()
    lines = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert first == lines[0] | {"raw": base64.b64decode(lines[0]["raw"])}
    assert first["raw"] == b"\xff"
    for key in [field] if field in second else field.split("."):
        second = second[key]
    assert second == pytest.approx(train(PETS).perplexity("a dog"))


@pytest.mark.parametrize(("field", "problem"), [("text", "holds the text"), ("n.p", "no struct")])
def test_a_field_that_parquet_cannot_take(peer, train, tmp_path, field, problem):
    pa, pq = peer("pyarrow"), peer("pyarrow.parquet")
    pq.write_table(pa.table({"text": ["the cat"], "n": [1]}), tmp_path / "in.parquet")
    with pytest.raises(tg.TallygramError, match=problem):
        tg.lm.filter(train(PETS), tmp_path / "in.parquet", tmp_path / "o.parquet", add_field=field)
    assert not (tmp_path / "o.parquet").exists()
