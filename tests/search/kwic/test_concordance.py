import re

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.search.kwic._context_fast import collapse_spaces, truncate_context

TEXTS = ["A COLD\n day. So cold, Zoë said; a colder night can't come.", "day and cold"]


@pytest.mark.parametrize(
    ("pattern", "options", "expected"),
    [
        ("cold", {}, ["COLD", "cold", "cold"]),
        ("cold", {"keep_case": True}, ["cold", "cold"]),
        ("cold day", {}, ["COLD day"]),
        ("cold, zoe\u0308", {}, ["cold, Zoë"]),
        ("can't", {}, ["can't"]),
        ("a cold* *", {}, ["A COLD day", "a colder night"]),
        ("s?id", {}, ["said"]),
        ("come. day", {}, []),
        (r"cold(er)?\s+\w+|Zoë", {"regex": True}, ["COLD day", "Zoë", "colder night"]),
        ("old", {"regex": True}, []),
        ("cold", {"top": 1}, ["COLD"]),
    ],
)
def test_matches(pattern, options, expected):
    assert tg.concordance(TEXTS, pattern, **options)["match"] == expected


def test_context_is_the_original_text_and_sorts_from_the_match_outwards():
    assert tg.concordance(TEXTS, "cold", width=12, sort="left") == [
        (0, "A", "COLD", "day. So"),
        (1, "day and", "cold", ""),
        (0, "COLD day. So", "cold", ", Zoë said;"),
    ]
    assert tg.concordance(TEXTS, "cold", sort="right", width=4)["right"] == ["", "day.", ", Zo"]


@pytest.mark.parametrize(("pattern", "regex"), [(" ", False), ("a)(b", True)])
def test_a_senseless_pattern_is_refused(pattern, regex):
    with pytest.raises(tg.OptionError):
        tg.concordance(TEXTS, pattern, regex=regex)


def test_lines_are_sorted_by_the_languages_alphabet():
    tokenizer = tg.Tokenizer(language="is")
    table = tg.concordance(["og öl", "og bær", "og ás"], "og", sort="right", tokenizer=tokenizer)
    assert table["right"] == ["ás", "bær", "öl"]


@given(st.text(" \n\t\x1c\xa0aé", max_size=30), st.integers(0, 12))
def test_lines_are_tidied_as_plain_python_would(text, width):
    assert collapse_spaces(text.encode(), True) == " ".join(text.split())
    assert collapse_spaces(text.encode(), False) == re.sub(r"\s+", " ", text)
    cut = text.rfind(" ", 0, width + 1)
    expected = text if len(text) <= width else text[: cut if 2 * cut > width else width]
    assert (
        truncate_context(text, width, False)
        == truncate_context(text[::-1], width, True)[::-1]
        == expected
    )


@pytest.mark.parametrize("regex", [False, True])
@pytest.mark.parametrize("sort", ["R1", "right"])
def test_lines_are_sorted_by_tokens_as_a_word_list_is(sort, regex):
    words = ["कोट", "किताब", "काम", "कमल", "_he_", "hat", "fog’s", "fog-bank", "foggy", "Ice"]
    texts = [f"वह {word} लाया।" for word in words]
    lines = tg.concordance(texts, "वह", sort=sort, regex=regex, width=0)
    firsts = [next(t.text for t in tg.tokenize(words[n]) if t.kind == "word") for n in lines["id"]]
    listed = tg.word_list([" ".join(firsts)], sort="alphabet")["word"]
    assert list(dict.fromkeys(map(str.lower, firsts))) == listed
    assert firsts[-4:] == ["कमल", "काम", "किताब", "कोट"]


@given(
    st.lists(st.lists(st.sampled_from("a b B c x x , 7".split()), max_size=8), max_size=5),
    st.lists(st.sampled_from("left right match L1 L2 L3 R1 R2 R3".split()), min_size=1, max_size=2),
    st.booleans(),
)
def test_lines_are_sorted_as_plain_python_would(documents, keys, regex):
    def key(line):
        left, match, right = (re.findall(r"\w+", part.lower()) for part in line[1:])
        sides = {"l": left[::-1], "m": match, "r": right}
        parts = [slice(int(k[1]) - 1, int(k[1])) if len(k) == 2 else slice(None) for k in keys]
        return [sides[k[0].lower()][part] for k, part in zip(keys, parts, strict=True)]

    texts = ["x", *map(" ".join, documents)]
    lines = list(tg.concordance(texts, "x|b", regex=regex))
    assert tg.concordance(texts, "x|b", regex=regex, sort=",".join(keys)) == sorted(lines, key=key)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("don't", ["don’t", "don't"]),
        ("don’t", ["don’t"]),
        (r"don\x27t", ["don't"]),
        ("e-mail", ["e‐mail"]),
    ],
)
def test_a_plain_sign_in_a_regular_expression_matches_its_other_forms(pattern, expected):
    assert tg.concordance(["I don’t e‐mail, I don't."], pattern, regex=True)["match"] == expected


@pytest.mark.parametrize(
    ("text", "pattern"), [("don't", "don’t"), ("ﬁne", "fine"), ("e\u0301", "é")]
)
def test_a_regular_expression_that_misses_only_by_spelling_gets_a_hint(text, pattern):
    with pytest.warns(tg.TallygramWarning, match="another spelling"):
        assert not tg.concordance([text], pattern, regex=True)
