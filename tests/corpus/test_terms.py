"""The kinds of terms."""

from tallygram.corpus.vocabulary._terms import mask_of_kind
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTableBuilder


def test_an_empty_first_term_leaves_the_kinds_of_the_others_right():
    builder = WordTableBuilder(3)
    builder.add(WordList.from_words(["", "cat", "12"]))
    assert mask_of_kind(builder.finish(), "number").tolist()[1:] == [False, True]
