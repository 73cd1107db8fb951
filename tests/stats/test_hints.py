"""An empty list says what emptied it."""

import pickle
import re

import pytest

import tallygram as tg

SET = "They set up camp. We set up shop. I set up tents. You set off early."
WORD_A_LINE = tg.Corpus.from_texts("red\nfox\n" * 3, tokenizer="whitespace")
NEXT = {"left": 0, "right": 1, "measure": "t"}


@pytest.mark.parametrize(
    ("function", "arguments", "options", "hint"),
    [
        (tg.count, [WORD_A_LINE, 2], {}, "no sentence is long.*across_sentences=True"),
        (tg.count, [WORD_A_LINE, 4], {"sentence_marks": True}, "no sentence is long"),
        (tg.count, [["a", "b"], 2], {"across_sentences": True}, "no document is long"),
        (tg.count, ["of the"], {"stop_words": "en"}, "holding a stop word"),
        (tg.count, ["a a b"], {"min_count": 5}, "under 5 times, so lower `min_count` to 2 or"),
        (tg.collocations, [WORD_A_LINE], {}, "across_sentences=True"),
        (tg.collocations, [SET], {}, r"; 1 \(such as 'set up'\) for a stop word"),
        (tg.collocations, ["red fox"], {}, r"^all 1 .*'red fox'.*`min_count`$"),
        (tg.collocations, ["1 2 " * 4], {}, "2 .*punctuation or a number"),
        (tg.collocations, ["Tom Gale " * 4], {"names": False}, "2 .*names=False"),
        (tg.collocates, [SET, "set"], NEXT, "'off'.*`min_count`; 1 .*'up'.*stop_words="),
        (tg.collocates, [SET, "sit"], {}, "'sit' is not in the text$"),
        (tg.collocates, [SET, "SET"], {"keep_case": True}, "with just those capitals"),
        (tg.collocates, [WORD_A_LINE, "red"], {}, "across_sentences=True"),
        (tg.collocates, [["fox red , , ,", "red " * 9], "fox"], {"min_count": 1}, "than chance"),
        (tg.keywords, ["of the"], {}, "all 2 words.*stop_words="),
        (tg.keywords, ["red fox"], {"idf": "textbook"}, 'idf="smooth"'),
        (tg.keywords, [["fox", ""]], {"id": 1}, "the document 1 has no words"),
        (tg.keywords, [["fox", "12"]], {"id": 1}, "'12'.*a number"),
        (tg.keyness, ["red fox", "red"], {}, "'red'.*in the reference.*'fox'.*`min_count`"),
        (tg.keyness, ["of of of", "red"], {"stop_words": "en"}, "'of'.*stop word"),
    ],
)
def test_an_empty_table_says_why(function, arguments, options, hint):
    table = function(*arguments, **options)
    assert table == []
    assert re.search(hint, table.hint)


def test_rows_need_no_hint_and_nor_does_top_0():
    for top in (None, 0):
        for table in (
            tg.count(SET, 2, top=top),
            tg.count(WORD_A_LINE, top=top),
            tg.count(WORD_A_LINE, 2, across_sentences=True, top=top),
            tg.collocations(WORD_A_LINE, across_sentences=True, top=top),
            tg.collocates(SET, "set", stop_words=(), top=top, **NEXT),
            tg.keywords(SET, top=top),
            tg.keyness(SET, "red", top=top),
        ):
            assert (bool(table), table.hint) == (top is None, None)


def test_a_list_that_lacks_its_best_rows_has_a_hint_too():
    table = tg.count("red\nfox\ncan't\nrun\n", 2)
    assert (table["ngram"], "across_sentences=True" in table.hint) == (["ca n't"], True)
    table = tg.collocates(SET + " We set sail.", "set", min_count=1, **NEXT)
    assert table["word"] == ["sail"]
    assert table.hint.startswith("'up' would come first")


def test_the_hint_is_shown_as_text_and_reaches_other_processes():
    table = pickle.loads(pickle.dumps(tg.collocates(WORD_A_LINE, "<b>")))
    assert "'<b>' is not in the text" in repr(table)
    assert "&lt;b&gt;" in table._repr_html_()
