"""`lm convert --lowercase`, against the formula in plain Python."""

import itertools
import math

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.lm._model import LanguageModel
from tallygram.lm.transform._lowercase import fold_vocabulary

LOWER = tg.Tokenizer("whitespace", lowercase=True)
TEXTS = st.lists(st.lists(st.sampled_from("a A b B É é C".split()), min_size=1), min_size=1)


def folded(model, folder):
    model.save(folder / "cased.tg")
    return LanguageModel._from_data(
        fold_vocabulary(tg.load(folder / "cased.tg", tokenizer=LOWER)._data)
    )


@given(TEXTS, st.integers(1, 3), st.sampled_from(["kneser-ney", "witten-bell", "katz", "mle"]))
def test_merged_ngrams_lie_between_their_spellings_and_sum_to_one(
    train, tmp_path, text, order, smoothing
):
    cased = train(text, order, smoothing)
    model = folded(cased, tmp_path)
    assert set(model.vocabulary) == {word.lower() for word in cased.vocabulary}

    def cased_prob(word, context):
        return sum(cased.prob(each, context) for each in cased.vocabulary if each.lower() == word)

    words = list(model.vocabulary)
    for size in range(order):
        for context in itertools.product(words, repeat=size):
            assert math.fsum(model.prob(w, context) for w in words) == pytest.approx(1, abs=1e-4)
    assert [model.prob(w) for w in words] == pytest.approx([cased_prob(w, ()) for w in words], 1e-5)
    lines = [["<s>", *line, "</s>"] for line in text]
    grams = {tuple(line[i : i + order]) for line in lines for i in range(len(line) - order + 1)}
    contexts = {gram[:-1] for gram in grams} | {gram[1:] for gram in grams}
    for gram in grams - {("<s>",)}:
        *context, word = (each.lower() for each in gram)
        spellings = [each for each in contexts if [w.lower() for w in each] == context]
        values = [cased_prob(word, each) for each in spellings]
        assert min(values) - 1e-5 <= model.prob(word, context) <= max(values) + 1e-5


def test_contexts_count_by_how_often_they_occur(train, tmp_path):
    model = folded(train([["the", "cat"]] * 3 + [["The", "dog"]], 2, "mle"), tmp_path)
    assert (model.prob("the", ["<s>"]), model.prob("cat", ["the"])) == pytest.approx((1, 0.75))


@pytest.mark.parametrize("marks", [{}, {"<s>": "<S>", "</s>": "</S>", "<unk>": "<UNK>"}])
def test_a_model_in_upper_case_scores_as_it_did(train, cli, marks):
    model = train([line.split() for line in ("OPEN THE DOOR", "THE CAFÉ", "OPEN IT")], 3)
    model.save(cli.folder / "upper.arpa", comment=False)
    text = (cli.folder / "upper.arpa").read_text("utf-8")
    for old, new in marks.items():
        text = text.replace(old, new)
    (cli.folder / "upper.arpa").write_text(text, "utf-8")
    cli("lm", "convert", "upper.arpa", "--lowercase", "-o", "converted.arpa")
    cli("lm", "mix", "upper.arpa", "upper.arpa", "--lowercase", "-o", "mixed.tg")
    for lower in (tg.load(cli.folder / name) for name in ("converted.arpa", "mixed.tg")):
        for line in ("Open the door", "the café zz it"):
            assert lower.score(line) == pytest.approx(model.score(line.upper()), abs=1e-4)


def test_normalizing_warns_of_words_that_it_leaves_in_capitals(train, cli):
    model = train([["OPEN", "THE", "DOOR"], ["OPEN", "IT"]], 2)
    model.save(cli.folder / "upper.arpa")
    convert = ["lm", "convert", "--normalize", "ccnet", "-o"]
    assert "4 of the model's words" in cli.run(*convert, "a.tg", "upper.arpa")[2]
    assert "warning" not in cli.run(*convert, "b.tg", "upper.arpa", "--lowercase")[2]
    assert "warning" not in cli.run(*convert, "c.tg", "b.tg")[2]
    assert tg.load(cli.folder / "b.tg").score("Open it") == pytest.approx(model.score("OPEN IT"))
