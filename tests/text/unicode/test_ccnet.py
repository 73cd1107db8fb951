"""The compiled CCNet normalisation, against the plain rules."""

import sys
import unicodedata
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, strategies as st

from tallygram.text.unicode._ccnet import normalize_documents, normalize_utf8
from tallygram.text.unicode._ccnet_rules import VARIANTS

# These depend on their neighbours: digits, decimal points, sigmas, spaces and combining marks.
AWKWARD = (
    "aÉЙ1٣１.,،⎖ \n\t\xa0\x85\0\u2000\u0301\u0345\u034fΣΣ'ʰİ—…．한ೋ\u302e\u1b44\U0001d160\U0001d16d"
)
texts = st.text(st.sampled_from(AWKWARD)) | st.text(
    st.sampled_from(AWKWARD) | st.characters(codec="utf-8")
)
each_variant = pytest.mark.parametrize("name", VARIANTS)


def by_the_rules(name, text, by_line=False):
    return "\n".join(
        map(VARIANTS[name].normalize, text.split("\n") if by_line else [text])
    ).encode()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("ccnet", 'οδος еи "0.0" cafe - σ'), ("ccnet-digits", 'οδος еи "00,0.0" cafe - σ ')],
)
def test_a_known_answer(name, expected):
    text = " ΟΔΌΣ Ёй «12,5.٣» Ca\tfé—Σ \u0301"
    assert normalize_utf8(name, text.encode()).decode() == expected


@each_variant
@given(texts, st.booleans())
@example("\U0001d16d\u0301\u1b44 \U0001d16d\u034f\u1b44", False)
@example("aΣ'a aΣ' a'Σ ʰΣ 1.2.3 1.\u03012 1\u03012", False)
@example("한" * 2000 + "\n", True)
def test_the_kernel_follows_the_rules(name, text, by_line):
    assert normalize_utf8(name, text.encode(), by_line) == by_the_rules(name, text, by_line)


@each_variant
@given(st.lists(st.tuples(texts, st.booleans()), max_size=4))
def test_each_document_is_normalized_on_its_own(name, documents):
    encoded = [text.encode() for text, _ in documents]
    sizes = np.array([len(each) for each in encoded], np.int64)
    starts = np.cumsum(sizes + 1) - sizes - 1
    joined, offsets = normalize_documents(
        name, b"7".join(encoded), starts, starts + sizes, [by_line for _, by_line in documents]
    )
    found = [joined[start:stop] for start, stop in pairwise(offsets)]
    assert found == [by_the_rules(name, *document) for document in documents]


@each_variant
@given(st.lists(st.sampled_from(list(b" 1a\x80\x8f\x90\x9f\xa0\xa3\xc1\xc2\xce\xe0\xed\xf0\xf4"))))
def test_invalid_utf8_is_refused(name, numbers):
    data = bytes(numbers)
    if data.decode(errors="ignore").encode() == data:
        assert normalize_utf8(name, data) == by_the_rules(name, data.decode())
    else:
        with pytest.raises(UnicodeDecodeError):
            normalize_utf8(name, data)


@pytest.mark.slow
@each_variant
def test_every_assigned_character(name):
    characters = map(chr, range(sys.maxunicode + 1))
    assigned = [each for each in characters if unicodedata.category(each) not in ("Cn", "Co", "Cs")]
    text = "\n".join(f"{each} aΣ{each} 1{each}2{each}Σ {each}" for each in assigned)
    found, expected = normalize_utf8(name, text.encode(), True), by_the_rules(name, text, True)
    assert found.split(b"\n") == expected.split(b"\n")
