import math

import pytest
from scipy.stats import chi2_contingency

import tallygram as tg

TEXTS = ["The fog, the fog, the river 12", "", "The river and the mud"]


def test_tfidf_keywords():
    rare, common = 1 + math.log(4 / 2), 1 + math.log(4 / 3)
    table = tg.keywords(TEXTS)
    assert [row[:3] for row in table] == [
        (0, "fog", 2),
        (0, "river", 1),
        (2, "mud", 1),
        (2, "river", 1),
    ]
    assert table["score"] == pytest.approx([(1 + math.log(2)) * rare, common, rare, common])
    assert tg.keywords(TEXTS, id=0, top=1, idf="textbook", sublinear=False) == [
        (0, "fog", 2, pytest.approx(2 * math.log(3)))
    ]
    assert tg.keywords(TEXTS, id=1) == []
    with pytest.raises(tg.OptionError, match="no document has the id 9"):
        tg.keywords(TEXTS, id=9)


def test_keyness():
    target = ["fog " * 6 + "mud " * 3 + "sun", "mud " * 9 + "sun " * 21]
    reference = "mud " * 10 + "sun " * 90
    fog, mud = tg.keyness(target, reference)
    assert (mud.word, mud.count, mud.reference_count, mud.documents, mud.variant) == (
        "mud",
        12,
        10,
        2,
        "dunning",
    )
    assert mud.log_likelihood == pytest.approx(
        chi2_contingency([[12, 28], [10, 90]], False, "log-likelihood").statistic
    )
    assert (mud.log_ratio, fog.log_ratio) == pytest.approx(
        (math.log2(3), math.log2(6 / 40 / (0.5 / 100)))
    )
    assert (mud.dispersion, fog.dispersion) == pytest.approx((0, 0.75))
    short = tg.keyness(target, reference, variant="rayson-garside")[1].log_likelihood
    assert short == pytest.approx(
        2 * (12 * math.log(12 / (22 * 40 / 140)) + 10 * math.log(10 / (22 * 100 / 140)))
    )


def test_one_document_is_cut_in_ten_for_dispersion():
    table = tg.keyness("fog " * 10 + "mud " * 90, "sun")
    assert dict(zip(table["word"], table["dispersion"], strict=True)) == pytest.approx(
        {"fog": 0.9, "mud": 0.1}
    )
