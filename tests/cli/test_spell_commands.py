import difflib

import pytest
from hypothesis import given, strategies as st

from tallygram.cli.commands._spell_diff import unified_diff

TYPED, MEANT = "Café: teh end.\r\n\r\nIt is  smal", "Café: the end.\r\n\r\nIt is  small"


def test_suggest(cli):
    rows = cli.rows("spell", "suggest", "-", "--top", 1, stdin="runnng\n\ncat\n")
    assert rows == [
        {"word": "runnng", "suggestions": ["running"]},
        {"word": "cat", "suggestions": ["cat"]},
    ]


def test_check_gives_places_and_a_status(cli):
    status, out, _ = cli.run("spell", "check", "-", "--top", 1, "--format", "tsv", stdin=TYPED)
    rows = [line.split("\t")[1:] for line in out.splitlines()[1:]]
    assert (status, rows) == (1, [["1", "7", "teh", "the"], ["3", "8", "smal", "small"]])
    assert cli.run("spell", "check", "-", stdin="All is well.") == (0, "", "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_fix_keeps_the_encoding_and_writes_only_when_asked(cli, encoding):
    path = cli.folder / "a.txt"
    path.write_bytes(TYPED.encode(encoding))
    assert cli.start("spell", "fix", path).communicate()[0] == MEANT.encode(encoding)
    assert path.read_bytes() == TYPED.encode(encoding)
    assert cli("spell", "fix", path, "--in-place") == ""
    assert path.read_bytes() == MEANT.encode(encoding)


def test_fix_as_a_diff_and_as_edits(cli):
    assert cli("spell", "fix", "-", "--diff", stdin="Fine.\nSee teh end.\n").splitlines()[2:] == [
        "@@ -1,2 +1,2 @@",
        " Fine.",
        "-See teh end.",
        "+See the end.",
    ]
    [row] = cli.rows("spell", "fix", "-", stdin='{"id": 7, "text": "See teh end."}\n')
    edits = [{"start": 4, "end": 7, "replacement": "the"}]
    assert row == {"id": 7, "text": "See the end.", "edits": edits}


def test_records_are_not_written_over(cli):
    (cli.folder / "a.csv").write_text("text\nteh end\n")
    assert "--in-place is for" in cli.error("spell", "fix", "a.csv", "--in-place")
    assert (cli.folder / "a.csv").read_text() == "text\nteh end\n"


def test_train(cli):
    cli("spell", "train", "-", "-o", "s.tg", "--alone", "--phonetic", "soundex", stdin="A zorblat.")
    [row] = cli.rows("spell", "suggest", "zorblt", "--model", "s.tg")
    assert row["suggestions"] == ["zorblat"]


def test_eval(cli):
    (cli.folder / "p.tsv").write_text('runnng\trunning\n"teh";"zebra"\n')
    assert cli.rows("spell", "eval", "p.tsv") == [{"top1": 0.5, "top5": 0.5, "pairs": 2}]
    (cli.folder / "m.jsonl").write_text('{"text": "teh smal cat", "errors": [[0, 3, "the"]]}\n')
    scores = {"fixed": 1, "broken": 0.5, "errors": 1, "words": 2}
    assert cli.rows("spell", "eval", "m.jsonl") == [scores]
    (cli.folder / "p.tsv").write_text("runnng\trunning\nteh\n")
    assert "p.tsv, line 2" in cli.error("spell", "eval", "p.tsv")


@given(st.sets(st.integers(0, 30)), st.integers(0, 30))
def test_the_diff_is_difflibs(changed, size):
    old = [f"{number}\n" for number in range(size)]
    new = ["x" * (number in changed) + line for number, line in enumerate(old)]
    expected = "".join(difflib.unified_diff(old, new, "a", "a"))
    assert unified_diff("".join(old), "".join(new), "a") == expected
