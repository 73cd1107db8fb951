import math

import numpy as np
import oracles
import pytest

import tallygram as tg


def test_a_tiny_text_gets_fallback_discounts_and_one_warning():
    with pytest.warns(tg.TallygramWarning, match="0.5, 1 and 1.5") as caught:
        model = tg.lm.train(tg.Corpus.from_tokens([["red", "fox"], ["red", "hen"]]), 3)
    assert len(caught) == 1
    # Unigrams: red, fox, hen 1 and </s> 2, so 0.5/5 + (2.5/5)/5; then (1 - 0.5)/2 + 0.5 of that.
    assert model.prob("fox") == pytest.approx(0.2)
    assert model.prob("fox", ["red"]) == pytest.approx(0.35)


def test_unk_in_training_text_is_the_unknown_word(train):
    model = train([["a", "<unk>", "b"]], 2)
    assert model.prob("zebra", ["a"]) == model.prob("<unk>", ["a"]) > model.prob("b", ["a"])
    assert len(model.vocabulary) == 5


def test_sentence_marks_in_the_text_are_left_out(train):
    plain = train([["a", "b"], ["b"]], 2)
    with pytest.warns(tg.TallygramWarning) as caught:
        marked = tg.lm.train(tg.Corpus.from_tokens([["<s>", "a", "b", "</s>"], ["b"]]), 2)
    assert "left out the <s>" in str(caught[0].message)
    assert marked.score("a b") == plain.score("a b") == plain.score("<s> a b </s>")
    assert plain.evaluate("<s> a b </s>") == plain.evaluate("a b")


@pytest.mark.filterwarnings("ignore:the text is too small")
def test_a_character_12_gram_model_beats_order_1(manual):
    corpus = tg.Corpus.from_texts(manual[100:], tokenizer="characters")
    long, short = (tg.lm.train(corpus, order).perplexity(manual[:100]) for order in (12, 1))
    assert 1 < long < short / 3 < math.inf


def test_the_file_does_not_depend_on_threads_or_blocks(manual, tmp_path, monkeypatch, request):
    monkeypatch.setenv("TALLYGRAM_THREADS", "1")
    tg.lm.train(manual[:600], 3, prune=[0, 1]).save(tmp_path / "one.tg")
    request.getfixturevalue("small_pieces")
    tg.lm.train(manual[:600], 3, prune=[0, 1]).save(tmp_path / "many.tg")
    assert (tmp_path / "one.tg").read_bytes() == (tmp_path / "many.tg").read_bytes()


@pytest.mark.parametrize(
    "options",
    [{"order": 0}, {"prune": [1, 0]}, {"prune": [-1]}, {"prune": [0] * 4}, {"smoothing": "x"}],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(tg.OptionError, match=next(iter(options))):
        tg.lm.train("some text", **options)


@pytest.mark.parametrize("prune", [(0,), (1, 1, 2)])
def test_tuned_discounts_are_the_best_nearby(train, manual, prune):
    sentences = [text.split() for text in manual[:260] if text.split()]
    training, held_out = sentences[::2], sentences[1:60:2]
    model = train(training, 3, prune=prune, tune=tg.Corpus.from_tokens(held_out))
    estimated, tuned = (
        train(training, 3)._data.details["discounts"],
        model._data.details["discounts"],
    )

    def log10(discounts):
        return oracles.Oracle(training, 3, "kneser-ney", prune, discounts=discounts).log10(held_out)

    def objective(discounts):
        return (
            log10(discounts) * math.log(10)
            - 12.5 * np.square(np.subtract(discounts, estimated)).sum()
        )

    assert model.evaluate(tg.Corpus.from_tokens(held_out)).log10 == pytest.approx(log10(tuned))
    assert log10(tuned) > log10(estimated)
    best = objective(tuned)
    for step in np.random.default_rng(0).normal(0, 0.02, (4, 3, 3)):
        assert objective(np.clip(tuned + step, 0.01, [1, 2, 3]).tolist()) < best
