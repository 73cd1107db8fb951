"""What the benchmarks share: finding data, timing both sides, and reporting."""

import argparse
import importlib
import os
import platform
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import tallygram as tg

ROOT = Path(__file__).resolve().parents[1]
# Several benchmarks read their data as the training scripts do.
sys.path.append(str(ROOT / "training"))
DATA = importlib.import_module("sources").DATA
ONE_CORE = "taskset -c 0"
TALLYGRAM = shlex.join([sys.executable, "-m", "tallygram"])


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(command):
    """Wall time, peak resident memory and output of a shell command."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        with tempfile.NamedTemporaryFile("w+") as peak:
            timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name, "bash", "-c", command]
            started = time.perf_counter()
            status = subprocess.run(timed, stdout=output, stderr=errors).returncode
            seconds = time.perf_counter() - started
            kilobytes = peak.read()
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command}\nfailed:\n{errors.read()}")
        return Cost(seconds, int(kilobytes) * 1024 / 1e6, output.read())


def query_perplexity(output, oovs="including"):
    """The perplexity that KenLM's `query` has printed."""
    return float(re.search(rf"{oovs} OOVs:\s*(\S+)", output)[1])


def race(commands, repeats, outputs=()):
    """Run the commands in turn, several times over: each one's median time and highest peak.

    `outputs` has the file that each writes. It is removed first, as that alone can take a second.
    """
    costs = [[] for _ in commands]
    for _ in range(repeats):
        for command, found, output in zip_longest(commands, costs, outputs):
            if output:
                Path(output).unlink(missing_ok=True)
            os.sync()
            found.append(run(command))
    return [
        Cost(
            statistics.median(cost.seconds for cost in found),
            max(cost.megabytes for cost in found),
            found[0].output,
        )
        for found in costs
    ]


def race_calls(functions, repeats):
    """The median seconds of each function, called in turn."""
    times = [[] for _ in functions]
    for _ in range(repeats):
        for function, found in zip(functions, times, strict=True):
            started = time.perf_counter()
            function()
            found.append(time.perf_counter() - started)
    return [statistics.median(found) for found in times]


@contextmanager
def one_core():
    """Keep every thread of this process, and so its children, on one core."""

    def allow(cores):
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), cores)

    cores = os.sched_getaffinity(0)
    allow([min(cores)])
    try:
        yield
    finally:
        allow(cores)


def processor():
    """The processor's name, and whether it has AVX-512, on which some figures depend."""
    facts = Path("/proc/cpuinfo").read_text()
    named = re.search(r"model name\s*: (.*)", facts)
    return f"{named[1] if named else platform.machine()}{' with AVX-512' * ('avx512f' in facts)}"


class Report:
    """Prints a Markdown table a row at a time."""

    def __init__(self, *columns):
        cores = len(os.sched_getaffinity(0))
        versions = f"tallygram {tg.__version__}, Python {platform.python_version()}"
        print(f"{versions}, {cores} cores of {processor()}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    def ratio(self, work, peer, ours, unit="s"):
        """A row for two times."""
        self.row(work, f"{peer:.3g} {unit}", f"{ours:.3g} {unit}", f"{peer / ours:.1f}x")

    def amount(self, work, peer, ours, unit):
        """A row for a size, or for a time that only we have."""
        self.row(work, "" if peer is None else f"{peer:.4g} {unit}", f"{ours:.4g} {unit}", "")


def run_parts(description, parts, find_text):
    """Run those `parts` that the command line names, in a scratch folder that has the text."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=named, default=named)
    chosen, text = parser.parse_args().only, find_text()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path(text.name).symlink_to(text)
        report = Report("Work", "Peer", "tallygram", "Faster by")
        for name in chosen:
            named[name](report)
