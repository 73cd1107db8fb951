"""HTTP, archives and `file://`; and the passwords that URLs carry."""

import base64
import threading
import traceback
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.errors import redact_urls

FIXTURES = Path(__file__).parent.parent / "fixtures"
PASSWORD = "hunter2"


class Guarded(SimpleHTTPRequestHandler):
    """It wants a password, and knows nothing of ranges."""

    def send_head(self):
        wanted = "Basic " + base64.b64encode(f"ann:{PASSWORD}".encode()).decode()
        if self.headers["Authorization"] != wanted:
            return self.send_error(401)
        return super().send_head()

    def log_message(self, *_):
        pass


@pytest.fixture
def site(peer, tmp_path):
    """The URL of the working folder, with its password."""
    peer("fsspec"), peer("aiohttp")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Guarded, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://ann:{PASSWORD}@127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_web_is_read_and_ids_have_no_password(site, monkeypatch):
    monkeypatch.setattr("tallygram.storage._remote._BLOCK", 100)
    Path("a.txt").write_text("word " * 2_000_000)
    [document] = tg.Documents(f"{site}/a.txt?v=1&token=abc")
    assert document.id == f"http://{site.partition('@')[2]}/a.txt?v=1&token=***"
    assert len(document.text) == 10_000_000
    Path("c.tg").write_bytes((FIXTURES / "index-1.tg").read_bytes())
    assert list(tg.Documents(f"{site}/c.tg")) == list(tg.Documents("c.tg")) != []


def test_a_query_does_not_hide_the_suffix(site):
    Path("a.csv").write_text("text,year\nword,1900\n")
    assert [each.text for each in tg.Documents(f"{site}/a.csv?sig=a.b")] == ["word"]


def test_commands_never_print_the_password(site, cli):
    Path("a.txt").write_text("Teh end.")
    for line in (
        "search @/a.txt word",
        "count a.txt -o @/out.xlsx",
        "lm train a.txt -o @/m.txt",
        "spell fix @/a.txt --format jsonl",
    ):
        _, out, err = cli.run(*line.replace("@", site).split())
        assert "127.0.0.1" in out + err
        assert PASSWORD not in out + err


def test_errors_name_the_cause_and_not_the_password(site):
    Path("bad.jsonl").write_text("{")
    Path("cut.tg").write_bytes((FIXTURES / "index-1.tg").read_bytes()[:99])
    model = tg.load(FIXTURES / "language-model-1.tg")
    for use, reason in (
        (lambda: tg.Documents(f"{site}/absent"), "not found"),
        (lambda: tg.Documents(site.replace("ann", "bob") + "/cut.tg"), "HTTP 401"),
        (lambda: list(tg.Documents(f"{site}/bad.jsonl")), "line 1"),
        (lambda: tg.load(f"{site}/cut.tg"), "truncated"),
        (lambda: tg.load(site.replace("http", "htp") + "/m.tg"), "check the protocol"),
        (lambda: model.save(f"{site}/m.tg"), "HTTP is only read"),
        (lambda: next(tg.count_batches("a", temp_dir=site)), "HTTP is only read"),
    ):
        with pytest.raises(tg.TallygramError, match=reason) as caught:
            use()
        assert PASSWORD not in "".join(traceback.format_exception(caught.value, limit=0))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("ftp://ann:123@host/a@b.txt: bad", "ftp://host/a@b.txt: bad"),
        ("sftp://ann:p@s:s@host:22/a", "sftp://host:22/a"),
        ("sftp://ann:pa/ss@host/a", "sftp://host/a"),
        ("s3://KEY:12/c+d@bucket/a", "s3://bucket/a"),
        ("https://token@host/a", "https://host/a"),
        ("zip://a::https://u:p@host/a.zip", "zip://a::https://host/a.zip"),
        (
            "https://h/a?X-Amz-Signature=f0&n=1&sig=a: no",
            "https://h/a?X-Amz-Signature=***&n=1&sig=***: no",
        ),
        ("http://host:8000/a@b.txt", None),
        ("http://[::1]:8000/a@b.txt", None),
        ("abfs://container@account/a", None),
        ("s3://bucket/12:30@home.txt", None),
        ("file:///C:/a@b", None),
        ("ann:x@host?key=1", None),
    ],
)
def test_what_is_taken_out_of_a_url(text, shown):
    assert redact_urls(text) == (shown or text)


def test_a_folder_in_an_archive(peer):
    peer("fsspec")
    with zipfile.ZipFile("c.zip", "w") as archive:
        for name in ("in/b.txt", "in/a/c.txt", "in/.git/x", "top.txt"):
            archive.writestr(name, name)
    for given, expected in (
        ("in", ["in/a/c.txt", "in/b.txt"]),
        ("in/*", ["in/a/c.txt", "in/b.txt"]),
        ("*.txt", ["top.txt"]),
        ("top.txt", ["top.txt"]),
    ):
        assert [each.text for each in tg.Documents(f"zip://{given}::c.zip")] == expected


def test_a_file_system_with_real_folders(peer, tmp_path, monkeypatch):
    local = peer("fsspec.implementations.local").LocalFileSystem
    disk = type("Disk", (local,), {"protocol": "disk", "local_file": False})
    disk._strip_protocol = classmethod(lambda _, url: url.removeprefix("disk://"))
    peer("fsspec").register_implementation("disk", disk, clobber=True)
    model, url = tg.load(FIXTURES / "language-model-1.tg"), f"disk://{tmp_path}"
    with pytest.raises(tg.OutputError, match="no such folder"):
        model.save(f"{url}/mistyped/m.tg")
    model.save(f"{url}/m.tg")
    saved = Path("m.tg").read_bytes()

    def fail(self, source, target):
        assert Path(target).name.startswith(".")
        Path(target).write_text("half")
        raise ConnectionResetError

    monkeypatch.setattr(local, "put_file", fail)
    with pytest.raises(tg.OutputError, match="no answer"):
        model.save(f"{url}/m.tg")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [saved]
