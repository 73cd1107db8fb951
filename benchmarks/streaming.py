"""Measures how `lm filter` and `lm score` use more cores: two real ones, and 16 by projection."""

import argparse
import gzip
import shlex
import sys
from pathlib import Path

import lm_everyday_inputs as inputs
from harness import ROOT, TALLYGRAM, Report, one_core, race, run

CORES = shlex.join([sys.executable, str(ROOT / "benchmarks/cores.py"), "--cores", "16"])
COPIES, SHARDS_PER_COPY = 5, 12


def write_inputs():
    """Write the same records as a plain file, one gzip file and gzipped shards; and plain lines."""
    if Path("long.txt").exists():
        return
    records = gzip.decompress(Path(inputs.document_records()).read_bytes())
    Path("long.jsonl").write_bytes(records * COPIES)
    Path("long.jsonl.gz").write_bytes(gzip.compress(records, 4) * COPIES)
    text = Path("train.txt").read_bytes()
    for folder, suffix, data in [
        ("records", "jsonl", records),
        ("lines", "txt", text[: len(text) // 2]),
    ]:
        Path(folder).mkdir(exist_ok=True)
        lines = data.splitlines(keepends=True)
        for part in range(SHARDS_PER_COPY):
            shard = gzip.compress(b"".join(lines[part::SHARDS_PER_COPY]), 4)
            for copy in range(COPIES):
                Path(folder, f"{copy}-{part:02}.{suffix}.gz").write_bytes(shard)
    Path("long.txt").write_bytes(text * 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", help="keep the inputs here, as for lm_everyday.py")
    options = parser.parse_args()
    with inputs.working_folder(options.folder):
        write_inputs()
        keep = f"lm filter {inputs.small_model()} --max-perplexity 200 -o"
        score = f"lm score {inputs.small_model()} --lines --format tsv -o"
        report = Report("Work", "Two cores over one", "Memory", "Serial share", "Projected on 16")
        for work, start, output, source in [
            ("`lm filter`, one plain file", keep, "kept.jsonl", "long.jsonl"),
            ("`lm filter`, gzipped shards", keep, "kept.jsonl.gz", "records"),
            ("`lm filter`, one gzip file", keep, "kept.jsonl.gz", "long.jsonl.gz"),
            ("`lm score --lines`, one plain file", score, "scores.tsv", "long.txt"),
            ("`lm score --lines`, gzipped shards", score, "scores.tsv.gz", "lines"),
        ]:
            command = f"{start} {output} {source}"
            with one_core():
                [on_one] = race([f"{TALLYGRAM} {command}"], options.repeats, [output])
            [on_two] = race([f"taskset -c 0,1 {TALLYGRAM} {command}"], options.repeats, [output])
            last_row = run(f"{CORES} {command}").output.splitlines()[-1]
            _, _, share, _, speed_up = last_row.strip("| ").split(" | ")
            gain = f"{on_one.seconds / on_two.seconds:.1f}x"
            report.row(work, gain, f"{on_two.megabytes:.0f} MB", share, speed_up)


if __name__ == "__main__":
    main()
