"""The files that `--vocab` reads: word lists, tables and pronunciation lexicons."""

import pytest

import tallygram as tg
from tallygram.cli.commands._lm_inputs import read_vocab_option
from tallygram.reading.lists._vocabulary_lists import read_vocabulary


@pytest.mark.parametrize(
    "lexicon",
    [
        "door D AO R\nopen OW P AH N\na AH\n",
        ";;; A comment\ndoor  D AO1 R\ndoor(2)  D OW1 R # rare\nopen  OW1 P AH0 N\na  AH0\n",
        "door 1.0 d ao r\nopen 0.5 ow p ah n\na 1.0 ah\n",
        "door\td o o r |\nopen\to p e n |\na\ta |\n",
        "door ▁do or\nopen ▁open\na ▁a\n",
        "door\tdɔːɹ\nopen\tˈoʊpən\na\tə\n",
        "door d O: r\nopen @U p @ n\na @\n",
    ],
)
def test_a_lexicon_gives_its_first_column(write, lexicon):
    with pytest.warns(tg.TallygramWarning, match="list.txt: this is a pronunciation lexicon"):
        assert read_vocabulary(write(lexicon)) == ["door", "open", "a"]


@pytest.mark.parametrize(
    "text", ["the cat sat\nthe dog ran\n", "a b c\nd e f\n", "to be or\nit is a\n", "a\nb\n"]
)
def test_several_words_on_a_line_are_no_lexicon(write, text):
    assert read_vocabulary(write(text)) == text.split()


def test_a_table_of_words_is_no_lexicon(write):
    assert read_vocabulary(write("<eps> 0\ndoor 1\nopen 2\n")) == ["<eps>", "door", "open"]
    assert read_vocabulary(write("id\tword\n1\tdoor\n2\tof\n", "t.tsv")) == ["door", "of"]
    table = "word\ttag\n" + "doors\tNN\nopens\tVB\n"
    assert read_vocabulary(write(table, "t.tsv")) == ["doors", "opens"]


def test_a_word_list_is_split_as_the_text_is(write):
    path = str(write("10\xa0000\n\xa0\ncat\xa0\na\x0cb\nx\u2028y\n"))
    whole = ["10\xa0000", "\xa0", "cat\xa0", "a\x0cb", "x\u2028y"]
    assert read_vocab_option(path, tg.Tokenizer("whitespace")) == whole
    assert read_vocab_option(path, tg.Tokenizer(language="fr")) == ["10\xa0000", "cat", *"abxy"]
    assert read_vocab_option(path, tg.Tokenizer("words")) == ["10", "000", "cat", *"abxy"]


def test_a_models_own_word_list_loses_nothing(cli, write):
    write("il a 10\xa0000 euros\nil \xa0 a\x0cb # amis\n", "text.txt")
    cli("lm", "train", "text.txt", "--tokenizer", "whitespace", "-o", "m.tg")
    model = tg.load(cli.folder / "m.tg")
    write("\n".join(model.vocabulary))
    cli("lm", "prune", "m.tg", "--vocab", "list.txt", "-o", "pruned.tg")
    cli("lm", "train", "text.txt", "--tokenizer", "whitespace", "--vocab=list.txt", "-o", "v.tg")
    flags = ["--discount_fallback", "--limit_vocab_file", "list.txt"]
    cli("lmplz", "-o", 3, "--text", "text.txt", "--arpa", "z.arpa", *flags)
    for name in ("pruned.tg", "v.tg", "z.arpa"):
        assert tg.load(cli.folder / name).ngram_counts == model.ngram_counts


def test_counts_before_the_words_are_left_out(write):
    counted = "      4 \n     12 door\n      1 1984\n      5 open\n    100 the\n"
    assert read_vocabulary(write(counted)) == ["door", "1984", "open", "the"]
    assert read_vocabulary(write("1\n2\n3 D\n")) == ["1", "2", "3", "D"]
