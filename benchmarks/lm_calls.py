"""Times single calls from Python beside KenLM's module, on held-out text and one core."""

import argparse
import os
import tempfile
from collections import deque
from itertools import zip_longest
from pathlib import Path

import kenlm
from benchmark_corpus import corpus_folder
from harness import Report, race_calls

import tallygram as tg
from tallygram.compat import kenlm as compat


def by_states(module, model, sentences):
    """As a decoder does it, with a new `State` for each word."""
    for words in sentences:
        state = module.State()
        model.BeginSentenceWrite(state)
        for word in words:
            after = module.State()
            model.BaseScore(state, word, after)
            state = after


def in_columns(sentences, beam=64):
    """For each group of sentences side by side: their first words, their second, and so on."""
    groups = (
        sorted(sentences[at : at + beam], key=len, reverse=True)
        for at in range(0, len(sentences), beam)
    )
    return [[list(filter(None, column)) for column in zip_longest(*group)] for group in groups]


def in_step(model, groups):
    """The same words by `advance`."""
    start = compat.State()
    model.BeginSentenceWrite(start)
    for columns in groups:
        states = [start] * 64
        for words in columns:
            _, states = model.advance(states[: len(words)], words)


def measure_short_calls(report, times, folder, lines):
    """Time the other calls on one sentence, and `perplexity` with the other tokenizers."""
    peer, alike = kenlm.Model(str(folder / "m.bin")), compat.Model(folder / "m.tg")
    ours = tg.load(folder / "m.tg")

    def compare(work, *functions):
        loops = (lambda f=function: deque(map(f, lines), 0) for function in functions)
        report.ratio(work, *times(len(lines), *loops), "µs")

    def full_scores(line):
        return list(peer.full_scores(line))

    compare("`perplexity` through `compat.kenlm`", peer.perplexity, alike.perplexity)
    for method in (ours.evaluate, ours.score_documents, ours.score_words):
        compare(f"`{method.__name__}` of a sentence, beside `full_scores`", full_scores, method)
    for name, options in {
        "lower case": {"lowercase": True},
        "the default tokenizer": {"tokenizer": "linguistic"},
        "`ccnet`": {"normalize": "ccnet"},
    }.items():
        work = f"`perplexity` with {name}, beside KenLM's with no such step"
        compare(work, peer.perplexity, tg.load(folder / "m.tg", **options).perplexity)


def measure(folder, lines, repeats):
    sentences = [line.split() for line in lines]
    n_words = sum(map(len, sentences))
    peer, alike = kenlm.Model(str(folder / "m.bin")), compat.Model(folder / "m.tg")
    ours, by_rules = tg.load(folder / "m.tg"), tg.load(folder / "m.tg", tokenizer="linguistic")
    report = Report("Work", "Peer", "tallygram", "Faster by")

    def times(count, *functions):
        return [1e6 * seconds / count for seconds in race_calls(functions, repeats)]

    scorers = (lambda m=model: sum(map(m.score, lines)) for model in (peer, ours, alike, by_rules))
    each = times(len(lines), *scorers)
    report.ratio("`score`, a sentence", each[0], each[1], "µs")
    report.ratio("The same through `compat.kenlm`", each[0], each[2], "µs")
    report.amount("The default tokenizer, over `whitespace`", None, each[3] / each[1], "times")
    measure_short_calls(report, times, folder, lines)
    steps = (lambda p=pair: by_states(*p, sentences) for pair in ((kenlm, peer), (compat, alike)))
    groups = in_columns(sentences)
    theirs, singly, together = times(n_words, *steps, lambda: in_step(alike, groups))
    report.ratio("`BaseScore` with a new `State`, a word", theirs, singly, "µs")
    report.ratio("The same by `advance`, 64 sentences side by side", theirs, together, "µs")
    fulls = (lambda m=m: sum(len(list(m.full_scores(e))) for e in lines) for m in (peer, alike))
    report.ratio("`full_scores`, a sentence", *times(len(lines), *fulls), "µs")
    grams = [words[:5] for words in sentences if len(words) > 4]
    (prob,) = times(len(grams), lambda: [ours.prob(gram[-1], gram[:-1]) for gram in grams])
    report.amount("`prob`", None, prob, "µs")
    drawn = len(ours.generate(sentences=500, seed=0).split()) + 500
    (word,) = times(drawn, lambda: tg.load(folder / "m.tg").generate(sentences=500, seed=0))
    report.amount("`generate`, a word of 500 sentences", None, word, "µs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    corpus = corpus_folder()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tg.build_model(corpus / "train.txt", folder / "m.tg", 5, tokenizer="whitespace")
        tg.load(folder / "m.tg").save(folder / "m.bin")
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        lines = (corpus / "test.txt").read_text("utf-8").split("\n")[:-1]
        measure(folder, lines[:50_000], options.repeats)


if __name__ == "__main__":
    main()
