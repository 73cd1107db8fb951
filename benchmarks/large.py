"""Training on ten times the benchmark corpus in 2 GiB, beside `lmplz -S 2G`."""

import argparse
import filecmp
import shutil
import tempfile
import threading
from pathlib import Path

import numpy as np
from benchmark_corpus import corpus_folder
from harness import TALLYGRAM, Report, race, run
from peers import kenlm_programs

import tallygram as tg
from tallygram.corpus.vocabulary._vocabulary import WordList
from tallygram.text.tokenizer._spans import join_spans


def tenfold(source, target):
    """The corpus, and nine copies in which words have changed, so that n-grams keep coming new.

    In each copy, half of the words outside the commonest 50 swap places with others of about their
    frequency, and a quarter of those seen once get a new spelling.
    """
    corpus = tg.Corpus.read(source, tokenizer="whitespace")
    counts = np.bincount(corpus.token_ids)
    ranked, chance = np.argsort(-counts, kind="stable")[50:], np.random.default_rng(0)
    ends = corpus.sentence_offsets[1:][np.diff(corpus.sentence_offsets) > 0] - 1
    shutil.copy(source, target)
    with target.open("ab") as file:
        for copy in range(1, 10):
            ids, moved = np.arange(corpus.n_types), ranked[chance.random(len(ranked)) < 0.5]
            ids[moved] = moved[
                np.argsort(np.log(np.arange(len(moved)) + 25) + chance.random(len(moved)))
            ]
            new = (counts == 1) & (chance.random(len(counts)) < 0.25)
            words = [f"{w}{copy}" if n else w for w, n in zip(corpus.vocabulary, new, strict=True)]
            listed = WordList.from_words(words)
            text = np.frombuffer(
                join_spans(listed.text, listed.spans(ids[corpus.token_ids])), "u1"
            ).copy()
            breaks = np.flatnonzero(text == 10)
            text[np.delete(breaks, ends)] = 32
            file.write(text.data)
    return corpus.n_tokens


def watched(command, folder):
    """Its cost, and the peak and the total bytes of the temporary files that were seen."""
    done, seen, peak = threading.Event(), {}, 0

    def watch():
        nonlocal peak
        while not done.wait(0.1):
            try:
                sizes = {path: path.stat().st_size for path in folder.glob("tallygram-*/*")}
            except OSError:
                continue
            seen.update(sizes)
            peak = max(peak, sum(sizes.values()))

    threading.Thread(target=watch, daemon=True).start()
    cost = run(command)
    done.set()
    return cost, peak, sum(seen.values())


def main(order, folder):
    usual, large, kenlm = (
        corpus_folder() / "train.txt",
        folder / "large.txt",
        kenlm_programs(),
    )
    tokens = tenfold(usual, large)
    report = Report(
        f"Order {order}, {10 * tokens / 1e6:.0f}M tokens",
        "Peer",
        "tallygram",
        "Faster by",
    )

    def train(text, name, memory="2G"):
        flags = f"--order {order} --tokenizer whitespace --memory {memory} --temp-dir {folder}"
        return f"{TALLYGRAM} lm train {text} -o {folder / name} {flags}"

    [small] = race([train(usual, "small.tg")], 3)
    ours, disk, written = watched(train(large, "large.tg"), folder)
    arpa = run(train(large, "large.arpa"))
    (folder / "large.arpa").unlink()
    peer = run(
        f"{kenlm}/lmplz -o {order} --discount_fallback -S 2G -T {folder}/ "
        f"< {large} > {folder}/large.arpa"
    )
    report.amount("To a `.tg` file", None, round(ours.seconds, 1), "s")
    report.ratio("To ARPA (`lmplz`)", peer.seconds, arpa.seconds)
    report.amount(
        "Peak memory, either way",
        peer.megabytes,
        max(ours.megabytes, arpa.megabytes),
        "MB",
    )
    report.amount(
        f"Time a token, over that at the usual size ({small.seconds:.1f} s)",
        None,
        ours.seconds / 10 / small.seconds,
        "times",
    )
    sizes = [tg.load(folder / name).ngram_counts for name in ("small.tg", "large.tg")]
    with (folder / "large.arpa").open() as file:
        theirs = [
            int(line.split("=")[1])
            for line in file.read(999).splitlines()
            if line.startswith("ngram ")
        ]
    (folder / "large.arpa").unlink()
    report.row(
        f"N-grams (usual size: {sum(sizes[0]):,})", f"{sum(theirs):,}", f"{sum(sizes[1]):,}", ""
    )
    for work, size in {
        "Temporary files at their peak": disk,
        "Temporary files in all": written,
        "The `.tg` file": (folder / "large.tg").stat().st_size,
    }.items():
        report.row(work, "", f"{size / 1e9:.1f} GB", "")
    whole = run(train(large, "whole.tg", "22G"))
    same = filecmp.cmp(folder / "large.tg", folder / "whole.tg", shallow=False)
    report.row(
        f"With `--memory 22G` ({'the same' if same else 'ANOTHER'} file)",
        "",
        f"{whole.seconds:.3g} s, {whole.megabytes:.0f} MB",
        "",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=5)
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().order, Path(scratch))
