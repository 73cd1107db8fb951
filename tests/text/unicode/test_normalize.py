import unicodedata

from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.text.unicode._normalize import normalize_unicode

marks = st.text("\u0301\u0323\u0308\u0344\u0345\u0f73\u0f71\u09be\u0338\u2260…", max_size=6)
piles = st.builds(lambda base, m: base + m * 60, st.sampled_from("aệ=\u09c7 "), marks)


@given(st.sampled_from(["NFC", "NFD"]), st.lists(piles, max_size=3).map("".join))
def test_the_result_is_pythons(form, text):
    assert normalize_unicode(form, text) == unicodedata.normalize(form, text)


def test_a_pile_of_marks_is_put_in_order():
    """Swapping neighbours would take five billion steps."""
    corpus = tg.Corpus.from_texts(["x" + "\u0301\u0323" * 100_000])
    assert list(corpus.vocabulary) == ["x" + "\u0323" * 100_000 + "\u0301" * 100_000]
