"""The kernel beside plain versions of its formulas."""

import math
from functools import cache

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.spelling import _norvig
from tallygram.spelling._error_model import ErrorModel
from tallygram.spelling._lexicon import SpellingLexicon
from tallygram.spelling._model import WEIGHTS, Candidate, SpellingModel
from tallygram.spelling._train import train_context_model

word = st.text("abcé", min_size=1, max_size=10)
lexicons = st.dictionaries(
    word, st.integers(-60, -10).map(lambda n: n / 8), min_size=1, max_size=40
)
piece = st.text("abc", max_size=3)


@cache
def distance(a, b):
    if not a or not b:
        return len(a + b)
    ways = [distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0])]
    if len(a) > 1 and a[:2] == b[:2][::-1]:
        ways.append(distance(a[2:], b[2:]) + 1)
    return min(ways)


def channel_cost(meant, typed, rules):
    """The cheapest rewriting that strays at most one letter from the straight alignments."""
    a, b = f"^{meant}$", f"^{typed}$"
    band = range(min(0, len(b) - len(a)) - 1, max(0, len(b) - len(a)) + 2)

    def price(old, new):
        slip = max(len(old), len(new)) == 1 or (len(old) == 2 and old == new[::-1])
        plain = 0 if old == new else 4.5 if slip else float("inf")
        return min(plain, rules.get((old, new), plain))

    @cache
    def best(i, j):
        if not i or not j or j - i not in band:
            return float("inf") if i or j else 0
        steps = [(p, q) for p in range(min(i, 3) + 1) for q in range(min(j, 3) + 1) if p or q]
        return min(best(i - p, j - q) + price(a[i - p : i], b[j - q : j]) for p, q in steps)

    return best(len(a), len(b))


@given(lexicons, word)
def test_every_word_within_two_edits_is_found_at_its_distance(priors, typed):
    lexicon = SpellingLexicon.of(priors, "none")
    found = lexicon.finder.find(typed, "", None, (0,) * 5, 0)
    distances = {lexicon.spellings[number]: edits for number, edits, _ in found}
    assert distances == {each: distance(typed, each) for each in distances}
    assert {each for each in priors if distance(typed, each) <= 2} <= set(distances)


@given(word, st.data(), st.dictionaries(st.tuples(piece, piece), st.floats(0.25, 6), max_size=30))
def test_the_channel_finds_the_cheapest_rewriting(meant, data, rules):
    typed = data.draw(st.sampled_from([e for e in _norvig.generate_edits(meant, "abc") if e]))
    typed = data.draw(
        st.sampled_from([e for e in _norvig.generate_edits(typed, "abc") if e] + [typed])
    )
    finder = SpellingLexicon.of({meant: -3}, "none").finder
    [(_, _, score)] = finder.find(typed, "", ErrorModel._of(rules).channel, (0,) * 5, 0)
    assert -score == pytest.approx(channel_cost(meant, typed, rules), abs=1e-4)


def channel_score(typed, meant, rules):
    """Minus the cost of the slips, plus the bonuses for sounding and starting alike."""
    key = tg.phonetic_key(typed)
    apart = distance(key, tg.phonetic_key(meant)) if key else 2
    return (
        -channel_cost(meant, typed, rules)
        + WEIGHTS.same_sound * (apart == 0)
        + WEIGHTS.near_sound * (apart == 1)
        + WEIGHTS.same_initial * (typed[0] == meant[0])
        + WEIGHTS.same_second * (len(typed) > 1 and typed[:2] == meant[:2])
        + WEIGHTS.shorter * max(0, len(typed) - len(meant))
    )


@given(
    word,
    st.floats(-8, -1),
    st.data(),
    st.dictionaries(st.tuples(piece, piece), st.floats(0.25, 6), max_size=30),
)
def test_a_word_alone_scores_by_the_channel_and_its_frequency(meant, prior, data, rules):
    typed = data.draw(st.sampled_from([e for e in _norvig.generate_edits(meant, "abc") if e]))
    lexicon, context = (
        SpellingLexicon.of({meant: prior}, "metaphone"),
        train_context_model(tg.Corpus.from_tokens([[meant]])),
    )
    model = SpellingModel([lexicon], [context], ErrorModel._of(rules), novelty=None)
    [found] = [each for each in model.candidates(typed, 5) if each.text == meant]
    expected = channel_score(typed, meant, rules) + 1.4 * prior - 0.7 * max(prior + 4, 0)
    assert found.score == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("ignore::tallygram.TallygramWarning")
def test_a_word_in_context_scores_by_the_mean_of_the_language_models():
    texts = ["we like green tea\nwe like ten\ngreen tea now", "we like ten now\ntea green"]
    corpora = [tg.Corpus.from_texts(text, tokenizer="whitespace") for text in texts]
    models = [tg.lm.train(corpus, 3) for corpus in corpora]
    left, right = ["like", "green"], ["now", "we"]

    def score(candidate):
        words = [*left, candidate.text, *right]
        fit = sum(
            math.log10(sum(model.prob(words[at], words[:at]) for model in models) / len(models))
            for at in range(len(left), len(words))
        )
        return candidate.channel + WEIGHTS.context_prior * candidate.prior + WEIGHTS.context * fit

    candidates = [Candidate(0, "ten", 1, -2.0, -3.0), Candidate(0, "tea", 1, -2.1, -4.0)]
    speller = SpellingModel([], list(map(train_context_model, corpora)), errors=None, novelty=None)
    found = speller.rescore_in_context(candidates, left, right)
    assert [each.score for each in found] == pytest.approx(
        sorted(map(score, candidates), reverse=True), abs=1e-4
    )


@given(lexicons, st.text("abcé", min_size=1, max_size=8))
def test_norvig_s_corrector_is_the_one_that_makes_all_edits(priors, typed):
    once = set(_norvig.generate_edits(typed, "abcé"))
    twice = {second for first in once for second in _norvig.generate_edits(first, "abcé")}
    known = {typed} & set(priors) or once & set(priors) or twice & set(priors)
    expected = sorted(known, key=lambda each: (-priors[each], each))
    assert _norvig.find_nearest_words(typed, [SpellingLexicon.of(priors, "none")]) == expected


def test_a_swap_with_a_letter_put_between_is_two_edits():
    assert _norvig.find_nearest_words("stuvab", [SpellingLexicon.of({"stuvbxa": -1}, "none")]) == [
        "stuvbxa"
    ]


def test_the_number_of_edits():
    letters = "abcdefghijklmnopqrstuvwxyz"
    assert [len(_norvig.generate_edits(each, letters)) for each in ("cat", "Doyyle")] == [187, 349]


def test_a_slip_that_was_seen_costs_less():
    errors = ErrorModel.learn([("fone", "phone", 50), ("foto", "photo", 50)])
    lexicon = SpellingLexicon.of({"phase": -5, "vase": -5}, "none")
    found = lexicon.finder.find("fase", "", errors.channel, (0,) * 5, 9)
    scores = {lexicon.spellings[number]: score for number, _, score in found}
    assert scores == pytest.approx({"phase": -0.114, "vase": -4.5}, abs=1e-3)
