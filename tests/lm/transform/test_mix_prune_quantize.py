"""Mixing, pruning and quantizing."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies as st

import tallygram as tg


@pytest.fixture
def entries(tmp_path):
    def entries(model):
        model.save(tmp_path / "m.arpa")
        return oracles.parse_arpa((tmp_path / "m.arpa").read_text("utf-8"))

    return entries


@settings(max_examples=settings().max_examples // 3)
@given(
    oracles.sentences,
    oracles.sentences,
    st.integers(1, 4),
    st.sampled_from(["katz", "laplace", "mle"]),
)
def test_a_mixture_has_the_weighted_means_and_sums_to_one(
    train, entries, first, second, order, smoothing
):
    models = [train(first, 3), train(second, order, smoothing)]
    mixture = tg.lm.mix(models, [0.3, 0.7])
    found = entries(mixture)
    assert found.keys() == entries(models[0]).keys() | entries(models[1]).keys()
    for *context, word in found:
        own = [model.prob(word, context) * (word in model.vocabulary) for model in models]
        assert mixture.prob(word, context) == pytest.approx(0.3 * own[0] + 0.7 * own[1], rel=1e-5)
        assert oracles.total_probability(mixture, context) == pytest.approx(1, abs=1e-3)


def test_fitted_weights_beat_others(manual):
    models = [tg.lm.train(part) for part in (manual[100:500], manual[500:])]
    fitted = tg.lm.mix(models, tune=manual[:100])
    share = fitted._data.details["weights"][0]
    others = [tg.lm.mix(models, [w, 1 - w]) for w in (share / 2, (1 + share) / 2)]
    assert fitted.perplexity(manual[:100]) < min(model.perplexity(manual[:100]) for model in others)


def test_a_small_model_that_inflates_unknown_words_is_warned_of_and_can_be_closed(manual):
    large = tg.lm.train(manual)
    small, closed = (tg.lm.train("the cat", 2, "laplace", closed=each) for each in (False, True))
    with pytest.warns(tg.TallygramWarning, match="unknown words over 20 times likelier"):
        assert tg.lm.mix([large, small]).prob("<unk>") > 20 * large.prob("<unk>")
    assert tg.lm.mix([large, closed]).prob("<unk>") == pytest.approx(large.prob("<unk>") / 2, 1e-4)


def test_what_cannot_be_mixed_is_refused(train, model):
    plain, scores = train([["a"]]), train([["a"]], 2, "backoff")
    for models, weights in (([model], None), ([model, model], [1]), ([plain, scores], None)):
        with pytest.raises(tg.OptionError):
            tg.lm.mix(models, weights)
    with (
        pytest.warns(tg.TallygramWarning, match="unknown words"),
        pytest.warns(tg.TallygramWarning, match="split or fold text differently"),
    ):
        assert tg.lm.mix([model, plain]).tokenizer == model.tokenizer


@settings(max_examples=settings().max_examples // 3)
@given(oracles.sentences, st.floats(1e-4, 0.02))
def test_pruning_drops_what_changes_the_distribution_least(train, entries, sentences, threshold):
    """The relative entropy of losing each n-gram, summed over the whole vocabulary."""
    model = train(sentences, 3)
    before, words = entries(model), [word for word in model.vocabulary if word != "<s>"]

    histories = {("<s>" if w == "</s>" else w,): model.prob(w) for w in words}
    for _ in range(4):
        histories, earlier = Counter(), histories
        for h, share in earlier.items():
            for w in words:
                histories[("<s>",) if w == "</s>" else (h[-1], w)] += share * model.prob(w, h)

    def loss(gram):
        h = gram[:-1]
        joint = sum(share for history, share in histories.items() if history[-len(h) :] == h)
        backed = [w for w in words if w == gram[-1] or (*h, w) not in before]
        weight = sum(model.prob(w, h) for w in backed) / sum(model.prob(w, h[1:]) for w in backed)
        return joint * sum(
            model.prob(w, h) * math.log(model.prob(w, h) / weight / model.prob(w, h[1:]))
            for w in backed
        )

    losses = {gram: math.expm1(loss(gram)) for gram in before if len(gram) > 1}
    pruned = tg.lm.prune(model, threshold=threshold)
    after = entries(pruned)
    for gram in losses:
        worth = max(
            loss for other, loss in losses.items() if gram in (other, other[1:], other[:-1])
        )
        assert (gram in after) == (worth > threshold) or worth == pytest.approx(threshold, rel=0.01)
        assert gram not in after or after[gram][0] == before[gram][0]
        assert oracles.total_probability(pruned, gram[:-1]) == pytest.approx(1, abs=1e-4)


def test_pruning_to_a_size(model, manual, tmp_path):
    small = tg.lm.prune(model, size=len(model.vocabulary) + 5000)
    assert sum(small.ngram_counts[1:]) == 5000
    bare = tg.lm.prune(model, size=len(model.vocabulary))
    assert model.perplexity(manual) < small.perplexity(manual) < bare.perplexity(manual)
    tg.lm.prune(model, megabytes=0.25).save(tmp_path / "m.tg")
    assert 220_000 < (tmp_path / "m.tg").stat().st_size <= 250_000
    for limits in ({}, {"size": 5}, {"megabytes": 0.001}, {"size": 10**6, "threshold": 0}):
        with pytest.raises(tg.OptionError):
            tg.lm.prune(model, **limits)


def test_quantizing_saves_room_and_costs_little(model, manual, tmp_path, entries):
    small = tg.lm.quantize(model)
    for name, each in (("full.tg", model), ("small.tg", small)):
        each.save(tmp_path / name)
    assert (tmp_path / "small.tg").stat().st_size < 0.7 * (tmp_path / "full.tg").stat().st_size
    again = tg.load(tmp_path / "small.tg")
    assert again.perplexity(manual[:100]) == pytest.approx(
        model.perplexity(manual[:100]), rel=0.002
    )
    before, after = (np.array(list(entries(each).values())) for each in (model, again))
    assert np.abs(before - after).max() < 0.03
    assert (after[before == 0] == 0).all()


def test_quantizing_keeps_a_zero_probability(train):
    model = tg.lm.quantize(train([["a", "b", "c"]], 3, "mle"), 2)
    assert (model.prob("a", ["a", "b"]), model.prob("c", ["a", "b"])) == (0, 1)


def test_an_arpa_file_with_missing_suffixes_can_be_reshaped(tmp_path):
    text = (Path(__file__).parents[2] / "fixtures/language-model-1.arpa").read_text("utf-8")
    lines = [line for line in text.split("\n") if "\tfox </s>" not in line]
    (tmp_path / "m.arpa").write_text("\n".join(lines).replace("2=5", "2=4"), "utf-8")
    model = tg.load(tmp_path / "m.arpa")
    for changed in (tg.lm.prune(model, threshold=1e-9), tg.lm.mix([model, model])):
        assert oracles.total_probability(changed, ["red", "fox"]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("output", "is_larger"),
    [
        ("n.tg", False),
        ("n.tg --layout small", False),
        ("n.tg --layout fast", True),
        ("n.arpa.gz", False),
        ("n.bin", True),
    ],
)
def test_a_file_that_exceeds_its_megabytes_gets_a_warning(cli, model, output, is_larger):
    model.save(cli.folder / "m.tg")
    name, *options = output.split()
    status, _, errors = cli.run("lm", "prune", "m.tg", "--megabytes", 0.25, "-o", name, *options)
    assert status == 0
    size = (cli.folder / name).stat().st_size
    assert (size > 250_000) == is_larger
    assert (f"{name} takes {size / 1e6:.3f} MB, because --megabytes" in errors) == is_larger
