import pytest


@pytest.mark.parametrize(
    ("attribute", "title"),
    [
        ('title="Dover > Calais <1>"', "Dover > Calais <1>"),
        ("title='a > b'", "a > b"),
        ("title=Dover", "Dover"),
        ('title="a \\"b\\" c"', 'a "b" c'),
        ('title="?a=1&copy=2 &amp; &#233;"', "?a=1&copy=2 & é"),
    ],
)
def test_an_attribute_may_hold_any_character(documents_in, attribute, title):
    corpus = f'<text id="a" {attribute}>\n<s n=">">\nFerries\tNNS\tferry\n<g/>\n</s>\n</text>\n'
    (document,) = documents_in("a.vrt", corpus)
    assert (document.text, document.fields) == ("Ferries", {"id": "a", "title": title})


def test_a_token_may_look_like_a_tag(documents_in):
    words = ["<", "<3", "<unk>", "<?", "<a", "<!--"]
    rows = "".join(f"{word}\tSYM\t<unknown>\n" for word in words)
    corpus = f"<!DOCTYPE corpus>\n<text>\n<!-- a note -->\n<s>\n{rows}</s>\n</text>\n"
    assert documents_in("a.vrt", corpus)[0].text.split() == words
