"""Warnings for input that a model would take otherwise than its user means it."""

import textwrap

import pytest

import tallygram as tg

pytestmark = pytest.mark.filterwarnings("ignore:.*discounts:tallygram.errors.TallygramWarning")


PETS = [["the", "cat", "sat"], ["the", "dog", "sat"]]
UTTERANCES = """yes, i think so
turn the lights on, please
what time is it
play some music.
stop
open the door
"""


def test_joining_short_lines_warns(write, manual):
    with pytest.warns(tg.TallygramWarning, match='newlines="split"'):
        tg.lm.train(write(UTTERANCES), tokenizer="letters")
    split = tg.Tokenizer("letters", newlines="split")
    assert tg.lm.train(write(UTTERANCES), tokenizer=split).evaluate(UTTERANCES).tokens == 20 + 6
    tg.lm.train(write(UTTERANCES), tokenizer=tg.Tokenizer(newlines="join"))
    prose = [part for part in manual if len(part) > 200 and not part.startswith(" ")]
    tg.lm.train(write("\n\n".join(prose)))


def test_a_file_after_a_flag_that_does_not_take_it_warns(cli, write):
    for name in "abc":
        write("The cat sat. The dog ran. " * 10, f"{name}.txt")
    compare = ["lm", "compare", "--order", 1, "--smoothing", "kneser-ney"]
    assert "b.txt: this is read as part" in cli.run(*compare, "a.txt", "--tune", "b.txt")[2]
    assert "is read as part" not in cli.run(*compare, "--tune", "a.txt", "b.txt")[2]
    err = cli.run("lm", "train", "a.txt", "--tune", "b.txt", "c.txt", "-o", "m.tg")[2]
    assert "warning: c.txt: this is read as part" in err


def test_filtering_with_a_closed_vocabulary_warns(train, tmp_path):
    with pytest.warns(tg.TallygramWarning, match="unknown words cost nothing.*without closed=True"):
        tg.lm.filter(train(PETS, closed=True), ["the zxq cat"], tmp_path / "out", percentile=50)


def test_prose_in_narrow_columns_does_not_warn(write, recwarn):
    prose = "The keeper climbed the stairs at dusk and lit the lamp. Nobody saw him go. " * 20
    tg.lm.train(write(textwrap.fill(prose, 45)), 2, "witten-bell")
    assert not recwarn
    with pytest.warns(tg.TallygramWarning, match='newlines="split"'):
        tg.lm.train(write("Hello. Open the door\nplay music\n" * 10), 2, "witten-bell")


def test_listed_words_that_the_tokenizer_splits_warn(recwarn):
    text, words = ["I don't know the well-known way."], ["I", "don't", "well-known", "n't"]
    tg.lm.train(text, 2, "witten-bell", vocab=words, tokenizer="whitespace")
    tg.lm.train(text, 2, "witten-bell", vocab=words, tokenizer=tg.Tokenizer(pattern=r"[\w'-]+"))
    tg.lm.train([["I", "don't", "well-known"]], 2, "witten-bell", vocab=words)
    assert not recwarn
    with pytest.warns(tg.TallygramWarning, match='splits 2 listed word.*"don\'t"'):
        tg.lm.train(text, 2, "witten-bell", vocab=words)
