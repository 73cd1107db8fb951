"""Stop words match in any case, by the rules of the text's own language and tokenizer."""

import pytest

import tallygram as tg

TURKISH = tg.Tokenizer(language="tr")
TEXT = "Işık ışık IŞIK İçin için ev"


@pytest.mark.parametrize("stops", [["Işık", "İçin"], ["ışık", "için"], ["IŞIK", "İÇİN"]])
@pytest.mark.parametrize("keep_case", [False, True])
def test_turkish_capitals_of_i_are_folded_as_in_turkish(stops, keep_case):
    corpus = tg.Corpus.from_texts(TEXT, tokenizer=TURKISH)
    options = {"stop_words": stops, "keep_case": keep_case}
    assert tg.count(corpus, stop_words=stops)["ngram"] == ["ev"]
    assert tg.word_list(corpus, **options)["word"] == ["ev"]
    assert tg.keywords(corpus, **options)["word"] == ["ev"]
    assert list(tg.document_term_matrix(corpus, **options).terms) == ["ev"]

    longer = tg.Corpus.from_texts(f"{TEXT} su", tokenizer=TURKISH)
    assert tg.keyness(longer, "bir iki üç", n=2, min_count=1, **options)["word"] == ["ev su"]
    assert tg.collocations(longer, min_count=1, **options)["ngram"] == ["ev su"]


def test_a_turkish_stop_list_has_words_with_a_dotted_capital():
    assert tg.count("İçin için ev", tokenizer=TURKISH, stop_words="tr")["ngram"] == ["ev"]


def test_an_index_does_not_rank_by_a_turkish_stop_word_given_with_a_capital():
    index = tg.Index.build({"a": "ışık", "b": "ev"}, language="tr", stop_words=["Işık"])
    assert index.search("ışık ev")["id"] == ["b"]


def test_counting_on_disk_folds_them_likewise():
    batches = tg.count_batches(
        [TEXT] * 20_000, tokenizer=TURKISH, stop_words=["Işık", "İçin"], memory="1M"
    )
    assert [row for batch in batches for row in batch] == [("ev", 20_000)]


def test_one_documents_keywords_cannot_be_grouped():
    with pytest.raises(tg.OptionError, match="group_by"):
        tg.keywords(["a b", "c d"], id=0, group_by="id")


@pytest.mark.parametrize("scheme", ["linguistic", "letters", "words", "whitespace"])
def test_a_stop_word_that_the_tokenizer_splits_still_stops(scheme):
    text, stops = "I'm late today", ["I’M"]
    corpus, left = tg.Corpus.from_texts(text, tokenizer=scheme), ["late", "today"]
    assert tg.count(corpus, stop_words=stops)["ngram"] == left
    assert tg.word_list(corpus, stop_words=stops)["word"] == left
    assert tg.word_list(corpus, stop_words=stops, n=2)["word"] == ["late today"]
    assert tg.keywords(corpus, stop_words=stops)["word"] == left
    assert tg.keyness(corpus, "tea", stop_words=stops, min_count=1)["word"] == left
    assert list(tg.document_term_matrix(corpus, stop_words=stops).terms) == left
    assert tg.collocations(corpus, stop_words=stops, min_count=1)["ngram"] == ["late today"]
    near = tg.collocates(corpus, "late", stop_words=stops, min_count=1, measure="pmi")
    assert near["word"] == ["today"]
    index = tg.Index.build({"a": "I'm here", "b": "late"}, tokenizer=scheme, stop_words=stops)
    assert index.search("I'm late")["id"] == ["b"]
    assert tg.similarity("I'm here", "I'm late", tokenizer=scheme, stop_words=stops) == 0


def test_it_stops_on_disk_and_from_a_file(cli):
    batches = tg.count_batches(["I'm late"] * 40_000, stop_words=["I'm"], memory="1M")
    assert [row for batch in batches for row in batch] == [("late", 40_000)]
    (cli.folder / "stops.txt").write_text("I'm\n")
    flags = "-", "--stop-words", "stops.txt"
    assert cli.rows("count", *flags, stdin="I'm late") == [{"ngram": "late", "count": 1}]
    assert cli("stem", *flags, stdin="I'm late") == "late\n"


def test_periods_and_characters_are_not_stopped_as_parts():
    found = tg.count("no cats - well-known .", stop_words=["no.", "well-known"])
    assert found["ngram"] == [".", "cats", "no"]
    assert tg.count("at", tokenizer="characters", stop_words=["cat"])["ngram"] == ["a", "t"]


def test_none_is_no_stop_word_where_there_is_none_by_default():
    assert tg.count("the", stop_words=None)["ngram"] == ["the"]
    assert tg.word_list("the", stop_words=None)["word"] == ["the"]


@pytest.mark.parametrize("title", ["Mr", "mr."])
def test_a_title_is_stopped_with_and_without_its_period(title):
    assert tg.count("Mr. Lee met Mr Lee", stop_words=[title])["ngram"] == ["Lee", "met"]
