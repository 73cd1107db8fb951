"""What only a bucket has: requests, keys, an endpoint, and names that no folder could hold."""

import os
import socket
import traceback
from pathlib import Path

import numpy as np
import pytest

import tallygram as tg
from tallygram.scale._array_store import temporary_store
from tallygram.storage._remote import is_same_file

MODEL = Path(__file__).parent.parent / "fixtures/language-model-1.tg"


def uses(url):
    """Each way to use a bucket: for text, a pattern, a saved file, an output, and spilling."""
    return [
        lambda: tg.Documents(f"{url}/a.txt"),
        lambda: tg.Documents(f"{url}/*.txt"),
        lambda: tg.load(f"{url}/m.tg"),
        lambda: tg.Speller.load(f"{url}/m.tg"),
        lambda: tg.load(MODEL).save(f"{url}/m.tg"),
        lambda: next(tg.count_batches("a", temp_dir=f"{url}/scratch")),
    ]


def assert_all_fail(url, reason):
    for use in uses(url):
        with pytest.raises(tg.TallygramError, match=f"^{url}/.*{reason}") as caught:
            use()
        assert "\n" not in str(caught.value)


@pytest.fixture
def afresh(bucket, peer):
    """s3fs keeps the keys that it first found."""
    clear = peer("s3fs").S3FileSystem.clear_instance_cache
    clear()
    yield
    clear()


def test_no_keys(bucket, afresh, monkeypatch, cli):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert_all_fail(bucket.root, "no keys.*set AWS_ACCESS_KEY_ID")
    assert "no keys" in cli.error("search", bucket / "c.tg", "word")


def test_a_public_bucket_needs_no_keys(bucket, monkeypatch, cli):
    bucket.client.put_object(Bucket=bucket.name, Key="a.txt", Body=b"word", ACL="public-read")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("FSSPEC_S3_ANON", "true")
    assert cli.rows("count", bucket / "a.txt")[0]["count"] == 1


def test_the_endpoint_is_down(bucket, afresh, monkeypatch, peer, cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{address}")
    monkeypatch.setitem(peer("fsspec.config").conf, "s3", {"endpoint_url": f"http://{address}"})
    assert_all_fail(bucket.root, f"no answer from the server {address}")
    assert "no answer" in cli.error("count", bucket / "in")


def test_wrong_keys(bucket):
    bucket.server.refuse, bucket.server.code = lambda method, path: True, "InvalidAccessKeyId"
    assert_all_fail(bucket.root, "check the keys")


def test_keys_that_may_only_write(bucket):
    bucket.server.refuse = lambda method, path: method != "PUT"
    tg.load(MODEL).save(bucket / "m.tg")
    bucket.server.refuse = None
    assert bucket.names() == ["m.tg"]


def test_a_url_is_no_path(bucket):
    with pytest.raises(tg.InputError, match="must be a str"):
        tg.Documents(Path(bucket.put("a.txt", "a")))


def test_a_mistyped_bucket_is_not_created(bucket):
    assert_all_fail("s3://mistyped", "no such bucket")
    assert "mistyped" not in [each["Name"] for each in bucket.client.list_buckets()["Buckets"]]


def test_keys_in_a_url_are_refused_and_not_shown(bucket):
    for use in uses(f"s3://AKIA:se/cret@{bucket.name}"):
        with pytest.raises(tg.OptionError, match="keys in a URL are not read") as caught:
            use()
        assert "cret" not in "".join(traceback.format_exception(caught.value, limit=0))


def test_an_upload_is_one_request_and_its_failure_leaves_the_earlier_object(bucket):
    model = tg.load(MODEL)
    bucket.server.requests.clear()
    model.save(bucket / "m.tg")
    changes = [each[:2] for each in bucket.server.requests if each[0] not in ("GET", "HEAD")]
    assert changes == [("PUT", f"/{bucket.name}/m.tg")]
    bucket.put("m.tg", "earlier")
    bucket.server.refuse = lambda method, path: method == "PUT"
    with pytest.raises(tg.OutputError, match=r"Access Denied.*earlier file .* unchanged"):
        model.save(bucket / "m.tg")
    assert (bucket.names(), bucket.get("m.tg")) == (["m.tg"], b"earlier")


def test_a_failure_midway_is_not_taken_for_the_end(bucket, monkeypatch):
    monkeypatch.setattr("tallygram.storage._remote._BLOCK", 1000)
    monkeypatch.setattr("tallygram.reading.io._bytes.CHUNK", 1000)
    documents = iter(tg.Documents(bucket.put("a.txt", "A line.\n" * 9000), lines=True))
    requests = bucket.server.requests
    requests.clear()
    bucket.server.refuse = lambda *_: sum(method == "GET" for method, _, _ in requests) > 4
    with pytest.raises(tg.InputError, match="Access Denied"):
        list(documents)


def test_a_part_is_read_by_just_its_range(bucket):
    with temporary_store(bucket / "scratch", cluster=False, shared=False) as store:
        part, empty = store.put(np.arange(100_000, dtype="u8")), store.put(np.zeros(0, "u4"))
        bucket.server.requests.clear()
        assert (part.read(5, 6).tolist(), part.read(7, 7).size, empty.read().size) == ([5], 0, 0)
        assert [(method, span) for method, _, span in bucket.server.requests] == [
            ("GET", "bytes=40-47")
        ]
        with pytest.raises(tg.OutputError, match="cut short"):
            part._replace(size=100_001).read(99_999)
    assert bucket.names() == []


def test_a_model_among_the_texts_is_not_fetched_whole(bucket, monkeypatch):
    monkeypatch.setattr("tallygram.storage._container.mapped_file", pytest.fail)
    bucket.put("in/m.tg", MODEL.read_bytes())
    bucket.put("in/z.txt", "text")
    with pytest.warns(tg.TallygramWarning, match="skipped"):
        assert [each.text for each in tg.Documents(bucket / "in")] == ["text"]


def test_objects_that_share_a_name_with_a_prefix(bucket):
    for name, text in {"in": "", "in/a": "1", "in/a/b": "2", "in/c": "", "in/c/d": "3"}.items():
        bucket.put(name, text)
    assert [each.text for each in tg.Documents(bucket / "in")] == ["1", "2", "3"]
    assert [each.text for each in tg.Documents(bucket / "in/a/")] == ["2"]
    assert [each.text for each in tg.Documents(bucket.root)] == ["1", "2", "3"]


def test_names_with_an_empty_part_are_reported(bucket):
    bucket.put("in/a.txt", "a")
    bucket.put("in//b.txt", "b")
    with pytest.warns(tg.TallygramWarning, match="in//: skipped"):
        assert [each.text for each in tg.Documents(bucket / "in")] == ["a"]


def test_one_object_by_two_names(bucket):
    assert is_same_file("s3://b/a.txt", "s3a://b/a.txt")
    assert is_same_file(Path("a.txt").absolute().as_uri(), f"sub{os.sep}..{os.sep}a.txt")
    assert is_same_file("zip://a.txt::s3://b/c.zip", "s3://b/c.zip")
    for other in (
        "s3://c/a.txt",
        "s3://b/A.txt",
        "s3://b/x/../a.txt",
        "memory://b/a.txt",
        "b/a.txt",
    ):
        assert not is_same_file("s3://b/a.txt", other)
