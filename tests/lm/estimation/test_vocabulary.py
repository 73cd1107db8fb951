import pytest

import tallygram as tg

SENTENCES = [["a", "b", "a", "c"], ["a", "b", "d"]]
SYMBOLS = {"<unk>", "<s>", "</s>"}


@pytest.fixture(params=["text", "counts"])
def source(request, tmp_path):
    if request.param == "text":
        return SENTENCES
    table = tg.count(tg.Corpus.from_tokens(SENTENCES), 2, sentence_marks=True)
    (tmp_path / "counts").write_text("ngram\tcount\n" + "".join(f"{g}\t{c}\n" for g, c in table))
    return tg.lm.CountsFile(tmp_path / "counts", tokenizer="whitespace")


@pytest.mark.parametrize(
    "rule",
    [
        {"vocab_size": 2},
        {"min_count": 2},
        {"vocab": ["b", "a"]},
        {"vocab": ["a", "b", "d", "z"], "min_count": 2},
    ],
)
def test_an_open_vocabulary_counts_other_words_as_unk(train, source, rule):
    model = train(source, 2, "mle", **rule)
    assert set(model.vocabulary) == SYMBOLS | {"a", "b"}
    assert (model.prob("zebra"), model.prob("c", ["a"])) == pytest.approx((2 / 9, 1 / 3))


def test_a_closed_vocabulary_leaves_them_out(train, source):
    model = train(source, 2, "mle", vocab_size=2, closed=True)
    assert (model.prob("c"), model.prob("b", ["a"]), model.prob("a")) == pytest.approx(
        (0, 1, 3 / 7)
    )
    # a after <s>, b after a, then </s> with no context: the gap is not closed.
    result = model.evaluate("a b zebra")
    assert (result.tokens, result.oov) == (4, 1)
    assert result.perplexity == result.perplexity_known == pytest.approx((7 / 2) ** (1 / 3))
    assert model.score_documents("a b zebra")[0][1:] == pytest.approx(
        (result.log10, 4, 1, result.perplexity)
    )


def test_a_listed_word_is_known_though_unseen(train, smoothing):
    model = train(SENTENCES, 2, smoothing, vocab=["a", "b", "zebra"])
    assert "zebra" in model
    assert (model.prob("zebra", ["a"]) > 0) == (smoothing != "mle")


def test_counts_past_32_bits(train, tmp_path):
    (tmp_path / "counts").write_text(f"a b {3 << 40}\na </s> {1 << 39}\n\na </s> {1 << 39}\n")
    for smoothing in ("mle", "kneser-ney"):
        assert train(tg.lm.CountsFile(tmp_path / "counts"), 2, smoothing).prob(
            "b", ["a"]
        ) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 2\n\nb c\n", "counts, line 3: expected"),
        ("a 1.5\n", "line 1"),
        ("7\n", "line 1"),
        ("a 0\n", "empty"),
        ("</s> 1\n", "1 word"),
    ],
)
def test_a_bad_counts_file_is_explained(tmp_path, text, message):
    (tmp_path / "counts").write_text(text if message != "1 word" else "a 1\n" + text)
    with pytest.raises(tg.InputError, match=message):
        tg.lm.train(tg.lm.CountsFile(tmp_path / "counts"), 2)


def test_counts_with_no_sentence_marks_get_a_warning(tmp_path):
    (tmp_path / "counts").write_text("a b 2\n")
    with pytest.warns(tg.TallygramWarning, match="sentence_marks=True"):
        tg.lm.train(tg.lm.CountsFile(tmp_path / "counts"), 2, "laplace")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "k is for laplace"),
        ({"smoothing": "laplace", "k": 0}, "k must be"),
        ({"smoothing": "katz", "tune": "a"}, "tune is for interpolated or kneser-ney"),
        ({"smoothing": "interpolated", "weights": [0.5, 0.5]}, "3 numbers"),
        ({"smoothing": "interpolated", "weights": [0.5, 0.5, 0.5]}, "sum to 1"),
        ({"vocab": ["zebra"]}, "none of its words"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, message):
    with pytest.raises(tg.TallygramError, match=message):
        tg.lm.train("some text", **options)
