"""A real S3 server on loopback, and a place for files that is either a bucket or a folder."""

import itertools
import logging
import os
import threading
from pathlib import Path

import pytest

_NUMBERS = itertools.count()


class Server:
    """moto's S3, with a record of the requests. Those for which `refuse` is true get `code`."""

    def __init__(self, application):
        self.application, self.requests, self.refuse = application, [], None

    def __call__(self, request, respond):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        self.requests.append((method, path, request.get("HTTP_RANGE")))
        if not (self.refuse and self.refuse(method, path)):
            return self.application(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond("403 Forbidden", [("Content-Type", "application/xml")])
        body = f"<Error><Code>{self.code}</Code><Message>Access Denied</Message></Error>"
        return [] if method == "HEAD" else [body.encode()]


@pytest.fixture(scope="session")
def s3_server(peer):
    moto = peer("moto.moto_server.werkzeug_app")
    server = Server(moto.create_backend_app("s3"))
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    listener = peer("werkzeug.serving").make_server("127.0.0.1", 0, server, threaded=True)
    server.endpoint = f"http://127.0.0.1:{listener.port}"
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    yield server
    listener.shutdown()


@pytest.fixture(autouse=True)
def no_other_server(monkeypatch, tmp_path):
    """Neither this process nor its children can find real keys, a proxy or instance metadata."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    settings = "AWS_CONFIG_FILE AWS_SHARED_CREDENTIALS_FILE BOTO_CONFIG FSSPEC_CONFIG_DIR"
    for name in settings.split():
        monkeypatch.setenv(name, str(tmp_path / "no settings"))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.chdir(tmp_path)


class Folder:
    """`place / name` is what to give tallygram; the methods get at the files without it."""

    def __init__(self, root):
        self.root = root

    def __truediv__(self, name):
        return f"{self.root}/{name}"

    def put(self, name, data=b""):
        """A name that ends in `/` makes a folder."""
        self._put(name, data.encode() if isinstance(data, str) else data)
        return self / name

    def _put(self, name, data):
        Path(self / name.rpartition("/")[0]).mkdir(parents=True, exist_ok=True)
        if not name.endswith("/"):
            Path(self / name).write_bytes(data)

    def get(self, name):
        return Path(self / name).read_bytes()

    def names(self):
        files = filter(Path.is_file, Path(self.root).rglob("*"))
        return sorted(path.relative_to(self.root).as_posix() for path in files)


class Bucket(Folder):
    def __init__(self, client, server):
        self.client, self.server, self.name = client, server, f"bucket-{next(_NUMBERS)}"
        super().__init__(f"s3://{self.name}")
        client.create_bucket(Bucket=self.name)

    def _put(self, name, data):
        self.client.put_object(Bucket=self.name, Key=name, Body=data)

    def get(self, name):
        return self.client.get_object(Bucket=self.name, Key=name)["Body"].read()

    def names(self):
        listed = self.client.list_objects_v2(Bucket=self.name).get("Contents", [])
        return [entry["Key"] for entry in listed if not entry["Key"].endswith("/")]


@pytest.fixture
def bucket(no_other_server, s3_server, peer, monkeypatch):
    settings = {
        "ENDPOINT_URL": s3_server.endpoint,
        "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": "dummy",
        "DEFAULT_REGION": "us-east-1",
        "MAX_ATTEMPTS": "1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    peer("s3fs")
    monkeypatch.setitem(peer("fsspec.config").conf, "s3", {"endpoint_url": s3_server.endpoint})
    s3_server.refuse, s3_server.code = None, "AccessDenied"
    return Bucket(peer("boto3").client("s3", endpoint_url=s3_server.endpoint), s3_server)


@pytest.fixture(params=["folder", "s3"])
def place(request, tmp_path):
    if request.param == "s3":
        return request.getfixturevalue("bucket")
    (tmp_path / "place").mkdir()
    return Folder((tmp_path / "place").as_posix())


@pytest.fixture
def command(capsys):
    """Runs a command in this process, which is quicker than starting one, and gives its output."""
    from tallygram.cli._registry import build_app

    def run(*arguments):
        capsys.readouterr()
        assert not build_app()(list(map(str, arguments)), standalone_mode=False)
        return capsys.readouterr().out

    return run
