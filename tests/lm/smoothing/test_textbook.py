"""The worked values of the lectures, from counts files that have their figures."""

import math

import oracles
import pytest

import tallygram as tg

BIGRAMS = [
    # h, w, C(h,w), C(h), MLE, Laplace
    ("<s>", "a", 133, 7072, 0.0188, 0.00853),
    ("good", "deal", 0, 53, 0, 0.000115),
    ("of", "the", 742, 3310, 0.224, 0.0622),
    ("this", "way", 3, 264, 0.0114, 0.000449),
]


def counts_file(path, rows):
    path.write_text("".join(f"{ngram}\t{c}\n" for ngram, c in rows))
    return tg.lm.CountsFile(path, tokenizer="whitespace")


@pytest.fixture(scope="module")
def novel(tmp_path_factory):
    """108,140 tokens, of which `deal` is 5, and V = 8,635 with `</s>` and `<unk>`."""
    rows = [(f"{h} {w}", c) for h, w, c, *_ in BIGRAMS]
    rows += [(f"{h} </s>", whole - c) for h, _, c, whole, *_ in BIGRAMS]
    words = {"a": 133, "good": 53, "deal": 5, "of": 3310, "the": 742, "this": 264, "way": 3}
    words |= {"</s>": 10_000} | {f"w{i}": 1 for i in range(8625)}
    words["rest"] = 108_140 - sum(words.values())
    return counts_file(tmp_path_factory.mktemp("novel") / "counts", [*rows, *words.items()])


def rounded(value):
    return float(f"{value:.3g}")


@pytest.mark.parametrize("row", BIGRAMS)
def test_mle_and_laplace(novel, row):
    h, w, *_, mle, laplace = row
    assert rounded(tg.lm.train(novel, 2, "mle").prob(w, [h])) == mle
    assert rounded(tg.lm.train(novel, 2, "laplace").prob(w, [h])) == laplace


def test_the_discount_factor(novel):
    row = tg.lm.explain(tg.lm.train(novel, 2, "laplace"), "this way", novel)[1]
    assert (row.context, row.word, row.count, row.context_count, row.order) == (
        "this",
        "way",
        3,
        264,
        2,
    )
    assert [rounded(x) for x in (row.mle, row.probability, row.discount_factor)] == [
        0.0114,
        0.000449,
        25.3,
    ]
    assert (row.rank, row.likelier) == (2, "</s>")


def test_plain_backoff(novel):
    model = tg.lm.train(novel, 2, "backoff", alpha=1)
    assert model.prob("deal", ["good"]) == pytest.approx(5 / 108_140)
    assert rounded(model.prob("the", ["of"])) == 0.224
    stupid = tg.lm.train(novel, 2, "backoff")
    assert (
        stupid.prob("deal", ["good"])
        == pytest.approx(0.4 * stupid.prob("deal"))
        == pytest.approx(2 / 108_140)
    )
    with pytest.warns(tg.TallygramWarning, match="not comparable"):
        stupid.evaluate("good deal")


SIZES = [37365, 5820, 2111, 1067, 719, 468, 330, 250, 179]
C_STARS = [0.0005, 0.31, 1.09, 2.02, 3.37, 3.91, 4.94, 6.06, 6.44]


def spectrum(tmp_path, words):
    """Bigrams of so many words and `</s>`, with the novel's N(1) to N(9) and number of types."""
    counts = [c for c, size in enumerate(SIZES, 1) for _ in range(size)]
    rest = 8635**2 - 74_513_701 - len(counts)
    counts += [10 * rest // rank for rank in range(1, rest + 1)]
    rows = [(f"w{i % words} w{i // words}" if i else "w0 </s>", c) for i, c in enumerate(counts)]
    return dict(rows), counts_file(tmp_path / "counts", rows)


@pytest.mark.parametrize("closed", [False, True])
def test_good_turing_counts(tmp_path, closed):
    _, source = spectrum(tmp_path, 8633 + closed)
    table = tg.lm.frequencies(source, 2, closed=closed)
    assert table["ngrams"] == [74_513_701, *SIZES]
    assert [round(c, 2 if c > 0.01 else 4) for c in table["c_star"][:9]] == C_STARS
    model = tg.lm.train(source, 2, "good-turing", closed=closed)
    assert model.prob("w0", ["w1"]) / model.prob("w99", ["w1"]) == pytest.approx(
        table[1].c_star / table[0].c_star, rel=1e-5
    )


@pytest.mark.parametrize("closed", [False, True])
def test_explain_gives_c_star_over_the_contexts_count(tmp_path, closed):
    counts, source = spectrum(tmp_path, 8633 + closed)
    model = tg.lm.train(source, 2, "laplace", closed=closed)
    examples = {c: ngram for ngram, c in counts.items()} | {0: "w1 w99"}
    large = max(examples)
    for c, c_star in [*enumerate(C_STARS), (9, None), (10, 10), (large, large)]:
        row = tg.lm.explain(model, examples[c], source)[1]
        whole = sum(n for ngram, n in counts.items() if ngram.startswith(f"{row.context} "))
        c_star = c_star or 10 * list(counts.values()).count(10) / SIZES[-1]
        assert (row.count, row.c_star) == (c, pytest.approx(c_star, abs=0.005 if c else 5e-6))
        assert row.good_turing == pytest.approx(row.c_star / whole)


def test_a_count_that_turing_would_make_0_is_kept():
    corpus = tg.Corpus.from_tokens([["a", "b"]] * 3 + [["c"]])
    row = tg.lm.explain(tg.lm.train(corpus, 2, "mle"), "a b", corpus)[1]
    assert (row.count, row.c_star, row.good_turing) == (3, 3, 1)


@pytest.mark.parametrize(
    ("first", "second", "together", "total", "measure", "score"),
    [
        (34_470, 134_882, 5512, 10**7, "t", 67.98),
        (34_470, 52_036, 888, 10**7, "t", 23.78),
        (34_470, 123_831, 1252, 10**7, "t", 23.32),
        (3, 2000, 3, 7_241_000, "pmi", 11.822),
        (14, 2000, 11, 7_241_000, "pmi", 11.474),
        (5, 2000, 3, 7_241_000, "pmi", 11.085),
    ],
)
def test_explain_gives_pmi_and_t(tmp_path, first, second, together, total, measure, score):
    rows = {"a b": together, "a": first, "b": second, "c": total - first - second, "</s>": 999_999}
    source = counts_file(tmp_path / "counts", rows.items())
    scores = tg.lm.explain(tg.lm.train(source, 2, "laplace"), "a b c", source)[measure]
    assert round(scores[1], 2 if measure == "t" else 3) == score
    assert [scores[0], *scores[2:]] == [None] * 3


def test_frequencies_follow_the_vocabulary_options():
    corpus = tg.Corpus.from_tokens([["a", "b", "a", "c"]])

    def sizes(**options):
        return tg.lm.frequencies(corpus, 2, **options)["ngrams"]

    assert (sizes(), sizes(closed=True)) == ([5**2 - 5, 5], [4**2 - 5, 5])
    for only_a in ({"vocab_size": 1}, {"min_count": 2}, {"vocab": ["a"]}):
        assert sizes(**only_a) == [3**2 - 4, 3, 1]
        assert sizes(**only_a, closed=True) == [2**2 - 1, 1]


@pytest.mark.parametrize("smoothing", ["good-turing", "katz"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_all_singletons_get_a_warning_and_a_fallback(smoothing, order):
    with pytest.warns(tg.TallygramWarning, match="c - 0.5") as caught:
        model = tg.lm.train("oak elm ash yew", order, smoothing)
    assert len(caught) == 1
    assert all(model.prob(word, ["oak"]) > 0 for word in ("oak", "elm", "ash", "yew"))


def test_linear_interpolation(train):
    model = train([["a", "b", "c"], ["b", "b"]], 3, "interpolated", weights=[0.1, 0.3, 0.6])
    assert model.prob("c", ["a", "b"]) == pytest.approx(0.6 * 1 + 0.3 / 3 + 0.1 / 7, rel=1e-5)
    assert model.prob("c", ["c", "b"]) == pytest.approx((0.3 / 3 + 0.1 / 7) / 0.4, rel=1e-5)


@pytest.mark.parametrize("held_out", [True, False])
def test_fitted_weights_are_the_best_nearby(train, manual, held_out):
    """Deleted interpolation scores each training token with its own count taken away."""
    sentences = [text.split() for text in manual[:120]]
    training, development = sentences[::2], sentences[1::2]
    tune = tg.Corpus.from_tokens(development) if held_out else None
    fitted = train(training, 3, "interpolated", tune=tune)._data.details["weights"]
    oracle = oracles.Oracle(training, 3, "mle")

    def likelihood(weights):
        total, own = 0, not held_out
        for words in (["<s>", *s, "</s>"] for s in (development if held_out else training)):
            for i in range(1, len(words)):
                p = 1 / len(oracle.vocabulary)
                for k in range(min(i, 2) + 1):
                    gram = tuple(words[i - k : i + 1])
                    if (whole := oracle.total(gram[:-1]) - own) > 0:
                        keep = weights[k + 1] / sum(weights[: k + 2])
                        p = keep * (oracle.raw.get(gram, 0) - own) / whole + (1 - keep) * p
                total += math.log(p)
        return total

    assert sum(fitted) == pytest.approx(1)
    best = likelihood(fitted)
    for k in range(4):
        for factor in (0.9, 1.1):
            assert likelihood([w * factor ** (i == k) for i, w in enumerate(fitted)]) < best


def test_entropy_and_perplexity(train):
    """Both sentences have probability 1/2, and 3 tokens with `</s>`."""
    result = train([["a", "b"], ["a", "c"]], 2, "mle").evaluate("a b\na c")
    assert (result.tokens, result.entropy) == (6, pytest.approx(1 / 3))
    assert result.perplexity == pytest.approx(2 ** (1 / 3))
