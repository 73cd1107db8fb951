import re

import pytest
import regex
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.text.unicode._canonical_form import unify_spelling

# Long-settled characters of every class that the scanners treat apart.
TRICKY = (
    "aZé9 \t\r\n\0\v\xa0.'-_\u0301\u200d\u00ad中あ한\u1112\u1161\u11ab"
    "क\u094dष\u093f🇸🇪👩💻🏽\ufe0f\u0600"
)
texts = st.text(TRICKY, max_size=30)


def tokens(text, scheme, **options):
    corpus = tg.Corpus.from_texts([text], tokenizer=scheme, **options)
    return [word for sentence in corpus.sentences() for word in sentence]


def as_types(found):
    return [unify_spelling(re.sub("[ \t\0]", "▁", word)) for word in found]


@given(texts)
def test_whitespace_splits_as_lmplz_does(text):
    lines = text.removesuffix("\n").split("\n")
    corpus = tg.Corpus.from_texts([text], tokenizer="whitespace")
    assert list(corpus.sentences()) == [re.findall("[^ \t\r\0]+", line) for line in lines]


@given(texts)
def test_letters_are_runs_with_their_marks(text):
    assert tokens(text, "letters") == as_types(
        regex.findall(r"\p{L}(?:\p{Cf}*[\p{L}\p{M}])*", text)
    )


@given(texts)
def test_words_are_runs_and_each_other_sign_stands_alone(text):
    pattern = r"[\p{L}\p{N}](?:\p{Cf}*[\p{L}\p{N}\p{M}])*|\p{Cf}|(?=\S)\X"
    assert tokens(text, "words") == as_types(regex.findall(pattern, text))


@given(texts)
def test_characters_are_grapheme_clusters(text):
    clusters = [c for c in regex.findall(r"\X", text) if c[0] not in "\r\n"]
    assert tokens(text, "characters") == as_types(clusters)


@pytest.mark.parametrize("scheme", ["letters", "words", "linguistic"])
def test_nfc_and_nfd_are_one_type(scheme):
    assert tokens("Café cafe\u0301 <unk>", scheme, lowercase=True) == ["café", "café", "<unk>"]


def test_whitespace_folds_nothing_unless_asked():
    assert tokens("Café cafe\u0301", "whitespace") == ["Café", "cafe\u0301"]
    assert tokens("ΟΔΟΣ Café", "whitespace", lowercase=True) == ["οδος", "café"]


def test_half_a_surrogate_pair_is_one_replaced_character():
    assert tokens("a \ud83d b", "words") == ["a", "\ufffd", "b"]


def test_an_unknown_scheme_lists_the_choices():
    with pytest.raises(tg.OptionError, match=r"choose from .*whitespace"):
        tg.Tokenizer("spaces")
