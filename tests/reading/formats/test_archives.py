import io
import struct
import tarfile
import zipfile
import zlib

import pytest
import zstandard

import tallygram as tg


def zip_with(name, extra=b"", method=0):
    """Return a zip file whose one entry has these very bytes for its name, and no UTF-8 flag."""
    entry = zipfile.ZipInfo("Q" * len(name))
    entry.extra = extra
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(entry, "ferry")
    data = bytearray(out.getvalue().replace(b"Q" * len(name), name))
    data[8] = data[data.index(b"PK\x01\x02") + 10] = method
    return bytes(data)


def tar_with(*entries):
    """Return a tar file. An entry is a name and its bytes; or a name, a type and a target."""
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        for name, content, *target in entries:
            entry = tarfile.TarInfo(name)
            if target:
                entry.type, entry.linkname = content, target[0]
            else:
                entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize(
    "name", ["d/café.txt".encode(), "d/cafe\u0301.txt".encode(), "d\\café.txt".encode("cp437")]
)
def test_zip_names_are_decoded(documents_in, name):
    assert documents_in("a.zip", zip_with(name))[0].id == "a.zip/d/café.txt"


def test_a_zip_name_in_unicode_is_preferred(documents_in):
    name = "船.txt".encode("shift_jis")
    field = struct.pack("<BI", 1, zlib.crc32(name)) + "船.txt".encode()
    extra = struct.pack("<HH", 0x7075, len(field)) + field
    assert documents_in("a.zip", zip_with(name, extra))[0].id == "a.zip/船.txt"


@pytest.mark.parametrize(
    ("name", "entry"), [("a.zip", b"a.txt"), ("a.docx", b"word/document.xml"), ("a.xlsx", b"a.xml")]
)
def test_a_compression_method_that_is_not_read_is_named(documents_in, name, entry):
    with pytest.raises(tg.InputError, match="this is a zip file that is compressed with Deflate64"):
        documents_in(name, zip_with(entry, method=9))


def test_a_zstandard_window_past_the_limit_is_named(documents_in):
    frame = zstandard.FRAME_HEADER + bytes([0, 22 << 3]) + b"\x09\0\0a"
    with pytest.raises(tg.InputError, match="needs a window of over 2 GiB"):
        documents_in("a.txt.zst", frame)


def test_a_hard_link_has_the_text_of_its_target(documents_in):
    archive = tar_with(
        ("./.hidden", b"one"),
        ("a.txt", b"two"),
        ("b.txt", tarfile.LNKTYPE, ".hidden"),
        ("c.txt", tarfile.LNKTYPE, "./a.txt"),
    )
    found = [(each.id, each.text) for each in documents_in("t.tgz", archive)]
    assert found == [("t.tgz/a.txt", "two"), ("t.tgz/b.txt", "one"), ("t.tgz/c.txt", "two")]


def test_links_that_are_not_followed_are_named(documents_in, monkeypatch):
    monkeypatch.setattr("tallygram.reading.formats._archives._KEPT_FOR_LINKS", 1000)
    archive = tar_with(
        ("a.txt", b"one"),
        ("b.txt", b"two"),
        ("c.txt", tarfile.LNKTYPE, "a.txt"),
        ("d.txt", tarfile.SYMTYPE, "b.txt"),
    )
    with pytest.warns(tg.TallygramWarning) as caught:
        assert [each.text for each in documents_in("t.tgz", archive)] == ["one", "two"]
    hard, symbolic = (str(each.message) for each in caught)
    assert hard.startswith("t.tgz/c.txt: skipped, as it is a hard link to a file that is not in")
    assert symbolic == "t.tgz/d.txt: skipped, as it is a symbolic link"


def test_the_oldest_tar_format_is_read(documents_in):
    header = bytearray(tarfile.TarInfo("a.txt").tobuf(tarfile.USTAR_FORMAT))
    header[124:135], header[148:156], header[257:] = b"%011o" % 5, b" " * 8, bytes(255)
    header[148:155] = b"%06o\0" % sum(header)
    assert documents_in("t.tar", bytes(header) + b"ferry".ljust(1536, b"\0"))[0].text == "ferry"
