import bz2
import gzip
import lzma

import pytest
import zstandard

import tallygram as tg

TEXT = "Café “naïve” costs 5 €.\n\nSecond line, with more words in it\nlast\n" * 3
COMPRESSORS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": zstandard.compress,
}


@pytest.fixture
def read(tmp_path):
    def read(data, name="in.txt", **options):
        (tmp_path / name).write_bytes(data)
        return [document.text for document in tg.Documents(tmp_path / name, **options)]

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_marked_encodings_and_line_ends_change_nothing(read, small_pieces, encoding, newline):
    data = TEXT.replace("\n", newline).encode(encoding)
    assert read(data) == [TEXT]
    assert read(data, lines=True) == TEXT.splitlines()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_guess_is_reported_unless_the_encoding_is_given(read, encoding):
    with pytest.warns(tg.TallygramWarning, match=rf"in\.txt.*{encoding}.*`encoding`"):
        assert read(TEXT.encode(encoding)) == [TEXT]
    assert read(TEXT.encode(encoding), encoding=encoding) == [TEXT]


def test_a_code_page_may_show_late(read, small_pieces):
    text = "plain words\n" * 50 + "déjà vu\n"
    with pytest.warns(tg.TallygramWarning, match="cp1252"):
        assert read(text.encode("cp1252")) == [text]


def test_other_code_pages_are_detected(read):
    text = "Все счастливые семьи похожи друг на друга, каждая несчастливая семья несчастлива.\n" * 5
    with pytest.warns(tg.TallygramWarning, match="cp1251"):
        assert read(text.encode("cp1251")) == [text]


def test_a_bad_byte_in_utf8_is_placed_and_can_be_replaced(read, small_pieces):
    data = "déjà vu\n".encode() * 20 + b"bad \xff\n"
    with pytest.raises(tg.InputError, match=r"in\.txt, line 21: byte 0xff.*encoding_errors="):
        read(data)
    assert read(data, encoding_errors="replace")[0].endswith("bad \ufffd\n")


def test_only_the_opening_bom_is_dropped(read):
    assert read("\ufeffa\n\ufeff b\n".encode()) == ["a\n\ufeff b\n"]


@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_compression_is_known_by_content(read, small_pieces, suffix):
    data = COMPRESSORS[suffix](TEXT.encode("utf-16"))
    assert read(data, f"in.txt.{suffix}") == read(data, "misnamed") == [TEXT]
    assert read(COMPRESSORS[suffix](b"one\n") + COMPRESSORS[suffix](b"two\n")) == ["one\ntwo\n"]
    with pytest.raises(tg.InputError, match="truncated"):
        read(data[:-9])
    with pytest.raises(tg.InputError, match=r"damaged|truncated"):
        read(data[:12] + b"\xff" * 30 + data[42:])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 9, "a binary file"),
        (bytes(500), "a binary file"),
        (b"%PDF-1.7 words", "a damaged PDF file"),
        (b"PK\x03\x04words", "zip"),
        (gzip.compress(b"\x89TGRAM\r\n....", mtime=0), r"\.tg file"),
        (b"\n\\data\\\nngram 1=3\n", "an ARPA language model"),
    ],
)
def test_what_is_not_text_is_named(read, data, message):
    with pytest.raises(tg.InputError, match=rf"in\.txt: .*{message}"):
        read(data)


def test_a_stray_nul_is_still_text(read):
    assert read(b"one\0two three\n") == ["one\0two three\n"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mark_overrules_the_encoding_that_is_given(read, encoding):
    assert read(TEXT.encode(encoding), encoding="cp1252") == [TEXT]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_wide_encoding_can_be_given_without_its_byte_order(read, encoding):
    assert read(TEXT.encode(encoding), encoding=encoding[:6]) == [TEXT]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_an_unlikely_encoding_is_obeyed_with_a_warning(read, encoding):
    data = "déjà vu".encode(encoding)
    with pytest.warns(tg.TallygramWarning, match=f"though it looks like {encoding}"):
        assert read(data, encoding="cp1252") == [data.decode("cp1252")]


def test_a_guess_shows_a_word_to_judge_it_by(read):
    with pytest.warns(tg.TallygramWarning, match="which gives 'cafŽ'"):
        read("one\ntwo café\nthree".encode("mac-roman"))


def test_a_long_line_waits_on_disk_and_too_long_a_one_is_placed(read, small_pieces, monkeypatch):
    monkeypatch.setattr("tallygram.reading.io._decoding._LONGEST_HELD", 100)
    monkeypatch.setattr("tallygram.reading.io._decoding.LONGEST_LINE", 500)
    lines = ["a", "b" * 500, "c" * 300, "d"]
    assert read("\n".join(lines).encode(), lines=True) == lines
    with pytest.raises(tg.InputError, match=r"in\.txt, line 2: the line is over 1 GiB"):
        read(b"a\n" + b"b" * 501 + b"\nc\n")


def test_bad_arguments_are_refused_at_once(tmp_path):
    with pytest.raises(tg.InputError, match=r"nowhere\.txt: cannot be read"):
        tg.Documents(tmp_path / "nowhere.txt")
    with pytest.raises(tg.OptionError, match="unknown encoding"):
        tg.Documents(tmp_path, encoding="klingon")
