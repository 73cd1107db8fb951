"""A group that has no words has no rows, and takes nothing from the other groups."""

import pytest

import tallygram as tg

WORDS = [{"text": "Tea is hot.", "year": 1990}, {"text": "Cake is sweet.", "year": 1992}]
ALL = {"min_count": 1, "stop_words": (), "group_by": "year"}
LISTS = {
    "words": lambda texts: tg.word_list(texts, **ALL),
    "runs": lambda texts: tg.word_list(texts, n=2, **ALL),
    "lemmas": lambda texts: tg.word_list(texts, by="lemma", **ALL),
    "nouns": lambda texts: tg.word_list(texts, pos="NOUN", **ALL),
    "counted nouns": lambda texts: tg.count(texts, pos="NOUN", **ALL),
    "keywords": lambda texts: tg.keyness(texts, **ALL),
    "key phrases": lambda texts: tg.keyness(texts, n=2, **ALL),
    "collocations": lambda texts: tg.collocations(texts, **ALL),
    "collocates": lambda texts: tg.collocates(texts, "is", measure="pmi", **ALL),
    "matches": lambda texts: tg.count_matches(texts, '"is"', group_by="year"),
}


@pytest.mark.parametrize("text", ["...", "", "1 2 3"])
@pytest.mark.parametrize("year", [1989, 1991])
@pytest.mark.parametrize("name", LISTS)
def test_a_group_with_no_words_has_no_rows(name, year, text):
    right = LISTS[name](WORDS)
    assert set(right["group"]) == {1990, 1992}
    assert LISTS[name]([*WORDS, {"text": text, "year": year}]) == right


def test_the_only_group_with_words_has_no_keywords():
    table = tg.keyness([WORDS[0], {"text": "...", "year": 1991}], group_by="year", p_values=True)
    assert table.columns == tg.keyness(WORDS, group_by="year", p_values=True).columns
    assert not table
    assert "only one group has words" in table.hint


def test_trends_and_the_report_show_it_with_a_size_of_0(tmp_path):
    texts = [WORDS[0], {"text": "...", "year": 1991}]
    assert tg.trends(texts, "tea", group_by="year")[1] == (1991, "tea", 0, 0, 0.0)
    tg.write_report(texts, tmp_path / "report.html", group_by="year")
    assert "1991" in (tmp_path / "report.html").read_text("utf-8")


def test_it_is_an_error_if_no_group_has_words():
    with pytest.raises(tg.InputError, match="no words"):
        tg.word_list([{"text": "...", "year": 1990}, {"text": "!", "year": 1991}], group_by="year")
