import os
import re
import zipfile
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._tagged import read_iob, read_tagged
from tallygram.text.tokenizer._train_sentences import read_paragraphs

LITTER = [".hidden", "Thumbs.db", "desktop.ini", "~$lock.docx", "a.txt~", "__MACOSX/sub/c.txt"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs links")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.txt", "a.txt", "sub/c.txt", *LITTER):
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", name).write_text(name)


def texts(*inputs, **options):
    return [document.text for document in tg.Documents(inputs, **options)]


@pytest.mark.parametrize("given", ["in", "in/*", "in/**", "in/**/*", "in/**/*.txt", "**/?.txt"])
def test_a_folder_or_pattern_is_read_once_in_name_order_without_litter(given):
    found = [(document.id, document.text) for document in tg.Documents(given)]
    assert found == [(f"in/{name}", name) for name in ("a.txt", "b.txt", "sub/c.txt")]


@pytest.mark.parametrize(("given", "encoding"), [("in", None), ("in", "cp1252"), ("in/*", None)])
def test_what_is_not_text_is_skipped_and_named(given, encoding):
    for name, member in (("d.docx", "word/document.xml"), ("e.xlsx", "xl/workbook.xml")):
        with zipfile.ZipFile(f"in/{name}", "w") as archive:
            archive.writestr("[Content_Types].xml", "")
            archive.writestr(member, "")
    Path("in/f.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    Path("in/g.lnk").write_bytes(bytes(range(256)))
    with pytest.warns(tg.TallygramWarning) as caught:
        assert texts(given, encoding=encoding) == ["a.txt", "b.txt", "sub/c.txt"]
    assert [str(warning.message).partition(" (")[0] for warning in caught] == [
        "in/d.docx: skipped, as it is a damaged Word file",
        "in/e.xlsx: skipped, as it is a damaged spreadsheet",
        "in/f.png: skipped, as it is a picture",
        "in/g.lnk: skipped, as it is a binary file",
    ]
    with pytest.raises(
        tg.InputError,
        match=r"e\.xlsx: this is a damaged spreadsheet.*save it "
        r"again",
    ):
        texts("in/e.xlsx")


def test_a_url_is_read_like_a_folder(peer):
    system = peer("fsspec").filesystem("memory")
    system.pipe({"/strays/a.txt": b"a", "/strays/Thumbs.db": b"b", "/strays/c.pdf": b"%PDF-1.7"})
    with pytest.warns(tg.TallygramWarning, match=r"c\.pdf: skipped"):
        assert texts("memory://strays") == ["a"]
    system.rm("/strays", recursive=True)


def test_many_files_share_one_warning():
    for number in range(10):
        Path(f"in/{number}.txt").write_bytes("un café".encode("cp1252"))
    with pytest.warns(tg.TallygramWarning) as caught:
        assert texts("in")[:10] == ["un café"] * 10
    assert len(caught) == 4
    assert re.match(r"7 more file.*cp1252", str(caught[3].message))


@posix
@pytest.mark.parametrize("given", ["in", "in/**/*.txt"])
def test_links_that_lead_up_or_round_are_not_followed(given):
    Path("outside.txt").write_text("not asked for")
    for name, target in (("in/up", ".."), ("in/sub/back", ".."), ("in/sub/here", ".")):
        Path(name).symlink_to(target)
    assert texts(given) == ["a.txt", "b.txt", "sub/c.txt"]


@posix
@pytest.mark.parametrize("target", ["nowhere", "link.txt"])
@pytest.mark.parametrize("given", ["in", "in/*"])
def test_a_broken_link_is_reported(given, target):
    Path("in/link.txt").symlink_to(target)
    with pytest.warns(tg.TallygramWarning, match=r"link\.txt: skipped, as it is a broken link"):
        assert len(texts(given)) == 3


def test_names_that_are_not_utf8_stay_apart():
    try:
        for name in (b"in/sub/\xe8", b"in/sub/\xe9"):
            Path(os.fsdecode(name)).write_text("text")
    except (OSError, UnicodeError):
        pytest.skip("needs a file system that takes any bytes")
    assert [each.id for each in tg.Documents("in/sub")][1:] == [r"in/sub/\xe8", r"in/sub/\xe9"]
    assert [Path(each.id).exists() for each, _ in tg.Documents("in/sub")._files.verbatim()] == [
        True
    ] * 3


def test_a_stray_table_and_a_vain_pattern_are_explained():
    Path("in/metadata.csv").write_text("file,year\na.txt,1900\n")
    with pytest.raises(tg.InputError, match=r"metadata\.csv: no column .* leave the file out"):
        texts("in")
    with pytest.raises(tg.InputError, match=r"in/\*\.md: .*no file matches"):
        texts("in/*.md")


def test_gold_files_may_be_given_as_a_folder():
    for word in "xy":
        Path(f"in/{word}.conllu").write_text(f"1\t{word}\t_\tX\tFW" + "\t_" * 5)
        Path(f"in/sub/{word}.iob2").write_text(f"{word} O")
    Path("in/empty.conllu").touch()
    for read in (read_tagged, read_iob):
        assert [sentence.words for sentence in read("in", Decoding())] == [["x"], ["y"]]
    assert [paragraph.text for paragraph in read_paragraphs("in")] == ["x", "y"]


@pytest.mark.parametrize("load", [tg.load, tg.TopicModel.load])
def test_a_folder_is_no_model(load):
    with pytest.raises(tg.InputError, match="in: this is a folder; name one file"):
        load("in")
