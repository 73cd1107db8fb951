import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.text.tokenizer._serialize import tokenizer_from, tokenizer_settings


def lines(text, tokenizer):
    return ["|".join(each) for each in tg.Corpus.from_texts(text, tokenizer=tokenizer).sentences()]


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        ("en", "Send #B2-QX9 or #top-ten.", ["Send|#B2-QX9|or|#top|-|ten|."]),
        ("en", "1. Wash it 2. Dry it", ["1|.|Wash|it", "2|.|Dry|it"]),
        ("en", "1. Go to step 2. Then stop.", ["1|.|Go|to|step|2|.", "Then|stop|."]),
        ("de", "Um 9 n. Chr. waren es 12 500,50 Euro.", ["Um|9|n.|Chr.|waren|es|12▁500,50|Euro|."]),
        ("sv", "Det är TV:n och SJ:s.", ["Det|är|TV:n|och|SJ:s|."]),
        ("it", "Un po' d'olio nell'acqua.", ["Un|po'|d'|olio|nell'|acqua|."]),
        ("es", "En EE. UU. vive la Dra. Paz. Sí.", ["En|EE.|UU.|vive|la|Dra.|Paz|.", "Sí|."]),
        ("pt", "Custa R$ 5, ou 10% mais.", ["Custa|R$|5|,|ou|10|%|mais|."]),
        ("nl", ",,Zo gaat 't. '' Hij lacht.", [",,|Zo|gaat|'t|.|''", "Hij|lacht|."]),
        ("ru", "В 5 г. до н. э. им. Петра нет.", ["В|5|г.|до|н.|э.|им.|Петра|нет|."]),
        ("tr", "Doç. Ak Ankara'da 3. katta.", ["Doç.|Ak|Ankara'da|3.|katta|."]),
    ],
)
def test_each_language_has_its_rules(language, text, expected):
    assert lines(text, tg.Tokenizer(language=language)) == expected


def test_a_tokenizer_that_the_first_release_saved_splits_as_it_did():
    old = tokenizer_from({"scheme": "linguistic", "lowercase": False, "language": "it"})
    assert (old.words("l'olio"), tg.Tokenizer(language="it").words("l'olio")) == (
        ["l'olio"],
        ["l'", "olio"],
    )
    for scheme in ("linguistic", "whitespace"):
        old = tokenizer_from({"scheme": scheme, "lowercase": True, "language": "tr"})
        new = tokenizer_from(
            tokenizer_settings(tg.Tokenizer(scheme, lowercase=True, language="tr"))
        )
        assert (old.words("ILIK"), new.words("ILIK")) == (["ilik"], ["ılık"])
    assert tokenizer_from({"language": "zh"}).words("北京") == ["北", "京"]


def test_turkish_case_and_code_page(tmp_path):
    (tmp_path / "a.txt").write_bytes("Işık ışık İstanbul istanbul şu".encode("cp1254"))
    with pytest.warns(tg.TallygramWarning, match="1254"):
        index = tg.Index.build(tmp_path / "a.txt", language="tr")
    assert tg.word_list(index, stop_words="tr")["count"] == [2, 2]
    assert (
        tg.concordance(index, "IŞIK").total
        == tg.concordance(index, '"İSTANBUL"%c', cql=True).total
        == 2
    )
    assert len(index.search("İSTANBUL")) == len(index.search("IŞ*")) == 1


@pytest.mark.parametrize(
    ("language", "module", "text", "word"),
    [
        ("zh", "rjieba", "我们在图书馆，看 TV。", "图书馆"),
        ("ja", "sudachipy", "彼は図書館でTVを見る。", "図書館"),
    ],
)
def test_words_in_unspaced_scripts(peer, language, module, text, word):
    peer(module)
    tokenizer = tg.Tokenizer(language=language)
    assert {word, "TV"} <= set(tokenizer.words(text))
    assert tg.concordance(tg.Index.build([text], language=language), word)["match"] == [word]

    @given(st.text(text + "\n 1.ー々カ\u0301\u200b"))
    def covers_the_text(mixed):
        by_characters = tg.Tokenizer(language=language, segment=False).tokenize(mixed)
        assert "".join(t.text for t in tokenizer.tokenize(mixed)) == "".join(
            t.text for t in by_characters
        )

    covers_the_text()


def test_without_its_segmenter_a_language_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.warns(tg.TallygramWarning, match=r"tallygram\[chinese\]"):
        assert tg.Tokenizer(language="zh").words("北京") == ["北", "京"]


@pytest.mark.parametrize(
    "use",
    [
        tg.entities,
        tg.tag,
        lambda t: tg.TopicModel.load().assign(t),
        lambda t: tg.Speller.load().check(t),
    ],
)
def test_an_english_model_warns_of_another_language(use):
    with pytest.warns(tg.TallygramWarning, match="looks German"):
        use("Der Hund ist mit dem Kind und der Frau auf die Straße gelaufen.")
    with pytest.warns(tg.TallygramWarning, match="another script"):
        use("我们喜欢北京的图书馆。我们喜欢上海。")
    use("Juan de la Cruz met Leonardo da Vinci in Los Angeles.")
