"""Lists are in the order of their language."""

import re
import tomllib
import unicodedata
from itertools import pairwise
from string import ascii_lowercase

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.scale._workers import Workers
from tallygram.text.unicode._collation import alphabetical_key_for
from tallygram.text.unicode._properties import DATA

OWN = tomllib.loads((DATA / "alphabets.toml").read_text("utf-8"))["languages"]
RULES = {code: rules for codes, rules in OWN.items() for code in codes.split()}
CYRILLIC = "абвгдежзиклмнопрстуфхцчш"
LETTERS = {
    **dict.fromkeys(["ru", "bg", "uk", "be"], CYRILLIC + "ёйщъыьэюяґєіїў"),
    **dict.fromkeys(["sr", "mk"], CYRILLIC + "ђјљњћџѕ"),
    "el": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊΐἀἁ",
}


def listed(text, sort="alphabet", n=1, **options):
    return tg.count(tg.Corpus.from_texts(text, **options), n, sort=sort)["ngram"]


@pytest.mark.parametrize("tokenizer", ["linguistic", "whitespace"])
@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("is", "api ás bær dyr ðe epli éta zeta þak ær öl"),
        ("sv", "apa vals wok über yta zon år ärta öl"),
        ("de", "Affe Ähre Apfel Masse Maße Mast Ofen Öl schon schön Zug"),
        ("fr", "cocon cœur coffre cote coté côte côté eau école Zoé"),
        ("es", "cama chico cuna luz nube ñu ópera oso"),
        ("da", "abe zoo æble øl ål Aalborg"),
        ("cs", "cena čaj hrad chata idea"),
        ("tr", "hız ılık Işık iki İzmir"),
        ("ru", "еда ёж ель иней йод яма"),
        ("und", "1 10 9 a A ab B é z"),
    ],
)
def test_each_language_has_its_order(language, words, tokenizer):
    text = " ".join(reversed(words.split()))
    assert listed(text, language=language, tokenizer=tokenizer) == words.split()
    assert listed(text, "frequency", language=language, tokenizer=tokenizer) == words.split()
    assert listed(text, "code-point", language=language) == sorted(words.split())


def test_english_ties_and_whitespace_tokens_go_by_code_point():
    text = "zoo Zebra éclair apple"
    assert listed(text) == ["apple", "éclair", "Zebra", "zoo"]
    assert listed(text, "frequency") == listed(text, tokenizer="whitespace") == sorted(text.split())


def test_ngrams_go_word_by_word():
    assert listed(["ab a", "a öl", "a zeta"], n=2, language="is") == ["a zeta", "a öl", "ab a"]


@given(st.lists(st.text(), unique=True), st.sampled_from(["en", "hu", "is", "tr"]))
def test_no_two_words_share_a_key(words, language):
    assert len(set(map(alphabetical_key_for(language), words))) == len(words)


def test_decomposed_letters_and_invisible_ones_do_not_move_a_word():
    words = ["az", unicodedata.normalize("NFD", "áa"), "áb", "á\u00adc", "ád"]
    assert sorted(set(words), key=alphabetical_key_for("is")) == words


@given(
    st.lists(st.sampled_from(["a", "A", "á", "z", "þ", "ö", "ch", "h", "<s", "\n"]), max_size=150),
    st.integers(1, 3),
    st.sampled_from(["en", "is", "cs"]),
    st.fixed_dictionaries(
        {
            "sort": st.sampled_from(["frequency", "alphabet", "code-point"]),
            "top": st.sampled_from([None, 5]),
            "min_count": st.sampled_from([1, 1, 99]),
            "stop_words": st.sampled_from([(), ["a"]]),
            "sentence_marks": st.booleans(),
            "across_sentences": st.booleans(),
        }
    ),
)
def test_the_order_and_the_hint_are_the_same_on_disk(monkeypatch, words, n, language, options):
    monkeypatch.setattr("tallygram.reading.io._bytes.CHUNK", 60)
    monkeypatch.setattr(Workers, "task_memory", lambda *_: 900)
    texts = ["a\n" * 30, " ".join(words[::2]), " ".join(words[1::2])]
    tokenizer = tg.Tokenizer("whitespace", language=language)
    expected = tg.count(tg.Corpus.from_texts(texts, tokenizer=tokenizer), n, **options)
    batches = list(tg.count_batches(texts, n, tokenizer=tokenizer, **options))
    assert [row for batch in batches for row in batch] == list(expected)
    assert batches[0].hint == expected.hint


@pytest.mark.parametrize(
    "language",
    sorted(
        code for code in {*RULES, *LETTERS, "en", "fr", "de", "it", "nl", "pt"} if len(code) == 2
    ),
)
def test_all_pairs_of_letters_are_in_icus_order(peer, language):
    icu = peer("icu")
    collator = icu.Collator.createInstance(icu.Locale(language))
    letters = {*LETTERS.get(language, ascii_lowercase), *"-'., 019_/<$%"}
    letters |= set(re.split(r"[<=\s]+", RULES.get(language, "")))
    if language in ("en", "fr", "de", "es", "is", "it", "nl", "pt"):
        letters |= set("áàâäãåçéèêëíîïñóôöõøúùûüýßæœðþłđčšžőű")
    else:
        # Danish puts capitals first, and ICU orders two ways to write a letter as it does case.
        collator.setStrength(icu.Collator.SECONDARY)
    words = {first + second for first in letters for second in {"", *letters}}
    # ICU takes these for the Scandinavian aa with an accent.
    words -= {"aä", "aå"} if "aa" in letters else set()
    ordered = sorted(words | set(map(str.capitalize, words)), key=alphabetical_key_for(language))
    assert [pair for pair in pairwise(ordered) if collator.compare(*pair) > 0] == []


def test_a_three_letter_code_has_its_languages_order():
    corpus = tg.Corpus.from_texts("öl zon år äng apa", language="swe")
    assert tg.count(corpus, sort="alphabet")["ngram"] == ["apa", "zon", "år", "äng", "öl"]
