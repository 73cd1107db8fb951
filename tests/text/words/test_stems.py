import pytest

import tallygram as tg


def test_stems():
    assert tg.stem(["run", "Runs", "running", "Ann’s"]) == ["run", "run", "run", "ann"]
    assert (tg.stem("generously"), tg.stem("generously", algorithm="porter")) == (
        "generous",
        "gener",
    )
    assert tg.stem("s", algorithm="porter") == "s"
    assert [
        tg.stem(*pair) for pair in [("chevaux", "fr"), ("Häuser", "de"), ("bilarna", "Swedish")]
    ] == ["cheval", "haus", "bil"]


def test_a_missing_stemmer_or_list_names_those_there_are():
    with pytest.raises(tg.OptionError, match=r"no stemmer for 'is'.*swedish"):
        tg.stem("hestur", "is")
    with pytest.raises(tg.OptionError, match="English only"):
        tg.stem("chevaux", "fr", algorithm="porter")
    with pytest.raises(tg.OptionError, match="en, fr, de, sv, is"):
        tg.stop_words("pl")


@pytest.mark.parametrize(
    ("language", "word"),
    [("en", "the"), ("fr", "l'"), ("de", "über"), ("sv", "och"), ("is", "það")],
)
def test_stop_words_can_be_extended(language, word):
    assert tg.stop_words(language, ["Said"]) - tg.stop_words(language) == {"said"}
    assert word in tg.stop_words(language)


def test_a_stop_word_leaves_a_gap():
    text = "Salt and pepper isn’t black pepper"
    assert tg.count(text, 2, stop_words="en") == [("black pepper", 1)]
    assert tg.count(text, stop_words=tg.stop_words("en", ["salt"])) == [("pepper", 2), ("black", 1)]


def test_what_is_longer_than_any_word_is_its_own_stem():
    assert tg.stem(["ä" * 1000, "Ä" * 1001], "de") == ["a" * 1000, "ä" * 1001]
