import io
import zipfile

import pytest

import tallygram as tg

NO_TEXT = {
    "a.txt": "",
    "b.txt": " \n",
    "c.csv": "id,text\n",
    "d.html": "<script>a()</script>",
    "e.jsonl": '{"text": null}',
    "f.vtt": "WEBVTT\n",
    "g.json": "[]",
}


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("name", NO_TEXT)
def test_a_file_that_gives_no_text_is_named(documents_in, tmp_path, name, lines):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for each, content in {name: NO_TEXT[name], "z.txt": "ferry", "_SUCCESS": ""}.items():
            archive.writestr(each, content)
            (tmp_path / "in" / each).write_text(content)
    with pytest.warns(tg.TallygramWarning) as caught:
        assert list(tg.Documents("in", lines=lines))[-1].text == "ferry"
        assert documents_in("in.zip", out.getvalue(), lines=lines)[-1].text == "ferry"
    assert [str(each.message) for each in caught] == [
        f"{place}/{name}: it has no text" for place in ("in", "in.zip")
    ]


def test_a_file_that_a_condition_leaves_out_gets_no_warning(tmp_path):
    for year in "12":
        (tmp_path / f"{year}.csv").write_text(f"text,year\na,{year}\n")
    assert len(list(tg.Documents(tmp_path, where="year=1"))) == 1


def test_many_empty_files_share_a_warning(tmp_path):
    for number in range(100):
        (tmp_path / f"{number:02}.txt").write_text("ferry" * (number == 99))
    with pytest.warns(tg.TallygramWarning) as caught:
        assert len(list(tg.Documents(tmp_path))) == 100
    names = ", ".join(f"{tmp_path.as_posix()}/{number:02}.txt" for number in range(3, 23))
    assert [str(each.message) for each in caught[3:]] == [
        f"96 more file(s) likewise: it has no text ({names}, ...)"
    ]


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.cha", "*CHI:\tferry .\n", "a CHAT transcript"),
        ("a.txt", "@UTF8\n@Begin\n", "a CHAT transcript"),
        ("a.TextGrid", 'File type = "ooTextFile"\n'.encode("utf-16"), "a Praat TextGrid"),
        ("a.ass", "[Script Info]\n", "SubStation Alpha"),
        ("a.eml", "Subject: ferry\n\nIt left.\n", "e-mail"),
        ("a", "To: a\r\nContent-Type: multipart/mixed;\r\n", "e-mail"),
        ("a.mht", "MIME-Version: 1.0\n", "a web archive"),
        ("a.tex", "\\section{Ferry}\n", "LaTeX"),
    ],
)
def test_markup_that_has_no_reader_is_named(documents_in, name, content, kind):
    with pytest.warns(tg.TallygramWarning, match=f"{name}: read as plain text .* for {kind}"):
        found = documents_in(name, content)
    assert found == documents_in(name, content, input_format="text")
