"""A real scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest

import tallygram as tg


@pytest.fixture
def cluster(peer, tmp_path_factory):
    """The scheduler's address, a client of it, and the workers, which run in another folder."""
    distributed, folder = peer("distributed"), tmp_path_factory.mktemp("cluster")

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--scheduler-file", "scheduler.json", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), timeout=60
        ) as client:
            client.wait_for_workers(2, 60)
            yield client.scheduler.address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def shards(cli, manual):
    (cli.folder / "in").mkdir()
    for number in range(6):
        lines = [json.dumps({"text": f"{text} w{number}"}) for text in manual[number // 2 :]]
        (cli.folder / f"in/{number}.jsonl").write_text("\n".join(lines))
    (cli.folder / "in/empty.txt").touch()
    (cli.folder / "in/image.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0")


def test_the_model_is_the_same_though_a_worker_is_killed(cli, shards, cluster):
    address, client, workers = cluster
    train = ["lm", "train", "in", "--order", 4, "--prune", "0,0,1", "--temp-dir", "."]
    cli(*train, "-o", "here.tg")
    with cli.start(*train, "-o", "there.tg", "--scheduler", address, "--memory", "1M") as process:
        while len(list(cli.folder.glob("tallygram-*/*"))) < 40 and process.poll() is None:
            time.sleep(0.002)
        assert process.poll() is None
        workers[0].kill()
        _, errors = process.communicate(timeout=120)
    assert (process.returncode, len(client.nthreads())) == (0, 1), errors
    assert b"in/image.png: skipped" in errors
    assert (cli.folder / "there.tg").read_bytes() == (cli.folder / "here.tg").read_bytes()
    assert not list(cli.folder.glob("tallygram-*"))


def test_counting_scoring_and_filtering_are_the_same(cli, shards, cluster):
    cli("lm", "train", "in/0.jsonl", "-o", "m.tg")
    url = cli.folder.as_uri()
    for command in (
        ["count", "in/*.jsonl", "-n", 2, "--format", "tsv", "--temp-dir", url],
        ["lm", "score", "m.tg", "in", "--orders", "--format", "jsonl"],
        ["lm", "filter", f"{url}/m.tg", f"{url}/in/*.jsonl", "--max-perplexity", 12],
        ["lm", "filter", "m.tg", "in", "--percentile", "10,50", "--add-field", "p"],
    ):
        assert cli(*command, "--scheduler", cluster[0]) == cli(*command) != ""
    (cli.folder / "in/bad.jsonl").write_text("{")
    assert "in/bad.jsonl, line 1" in cli.error("count", "in/bad.jsonl", "--scheduler", cluster[0])
    assert "a picture" in cli.error("count", "in/image.png", "--scheduler", cluster[0])


def test_a_local_cluster(cli, shards, peer):
    peer("distributed")
    command = ["lm", "train", "in/[01]*.jsonl", "-o", "-"]
    assert cli.run(*command, "--scheduler", "local") == cli.run(*command)


def test_no_scheduler_there(peer, monkeypatch):
    peer("distributed")
    monkeypatch.setattr("tallygram.scale._workers._PATIENCE_SECONDS", 0.3)
    with socket.socket() as unused, pytest.raises(tg.OptionError, match="no scheduler"):
        unused.bind(("127.0.0.1", 0))
        next(tg.count_batches("a", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}"))


def test_urls_are_read_written_and_spilled_to(peer, manual, monkeypatch, tmp_path):
    memory = peer("fsspec").filesystem("memory")
    memory.pipe({"/text/a.txt": "\n\n".join(manual).encode(), "/text/b.txt": b"The end."})
    monkeypatch.setattr("tallygram.reading._files.CHUNK", 50_000)
    monkeypatch.setattr("tallygram.scale._workers.LEAST_ROOM", 1 << 20)
    documents = tg.Documents("memory://text/*.txt")
    tg.build_model(documents, "memory://out/m.tg", memory="1M", temp_dir="memory://out")
    tg.lm.train(documents).save(tmp_path / "m.tg")
    assert memory.cat("/out", recursive=True, on_error="omit") == {
        "/out/m.tg": (tmp_path / "m.tg").read_bytes()
    }
    assert tg.load("memory://out/m.tg").order == 3
    with pytest.raises(tg.InputError, match="cannot be read"):
        tg.Documents("memory://text/*.csv")
