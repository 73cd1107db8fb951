import copy

import pytest

import tallygram as tg
from tallygram.tagging.pos._tagger import SHIPPED
from tallygram.tagging.sequence._words import DATA

TRAINING = (
    "John/NNP chased/VBD the/DT dog/NN ./.\nThe/DT dog/NN is/VBZ in/IN the/DT garden/NN ./.\n"
    "Mary/NNP is/VBZ 1/2/CD ./.\n" * 5
)
METHODS = ["perceptron", "hmm", "lexicon"]


@pytest.fixture
def file(tmp_path):
    def file(text, name="gold.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return file


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_taggers_are_small_and_tag_raw_text(name):
    assert (DATA / f"{name}.tg").stat().st_size < 10_000_000
    [first, second] = tg.tag("The cells were small. We found them in the brain.", name)
    assert first == (
        ["The", "cells", "were", "small", "."],
        ["DT", "NNS", "VBD", "JJ", "."],
        first.upos,
    )
    assert second.upos[-4:] == ["ADP", "DET", "NOUN", "PUNCT"]
    assert tg.Tagger.load(name).tag_tokens([[], ("the",)]) == [
        ([], [], []),
        (["the"], ["DT"], ["DET"]),
    ]
    assert tg.tag(["", " "], name) == []


@pytest.mark.parametrize(("method", "order"), [*((m, 3) for m in METHODS), ("hmm", 2)])
def test_each_method_learns_is_saved_and_copes_with_an_unknown_word(file, tmp_path, method, order):
    tg.Tagger.train(file(TRAINING), method, order=order).save(tmp_path / "t.tg")
    tagger = copy.deepcopy(tg.load(tmp_path / "t.tg"))
    [sentence] = tagger.tag("Zorblat is in the garden")
    assert sentence.tags == ["NNP", "VBZ", "IN", "DT", "NN"]
    assert sentence.upos == ["PROPN", "VERB", "ADP", "DET", "NOUN"]
    scores = tagger.evaluate(file("Zorblat/NNP is/VBZ in/RP the/DT garden/NN\n"))
    assert (scores.xpos, scores.xpos_unknown, scores.upos, scores.tokens, scores.unknown) == (
        0.8,
        1,
        None,
        5,
        1,
    )
    assert scores.confusions == [("RP", "IN", 1)]


def test_the_shipped_hmm_is_not_derailed_by_an_unknown_word():
    assert tg.tag("Zorblat is in the garden", "hmm")[0].tags == ["NNP", "VBZ", "IN", "DT", "NN"]


@pytest.mark.parametrize("method", METHODS)
def test_conllu_with_only_universal_tags(file, method):
    rows = ["1-2\tdu\t_\t_", "1\tde\t_\tADP", "2\tle\t_\tDET", "3\tpain\t_\tNOUN", "3.1\tx\t_\tX"]
    gold = file(("".join(row + "\t_" * 6 + "\n" for row in rows) + "\n") * 3, "g.conllu")
    tagger = tg.Tagger.train(gold, method, language="fr")
    assert tagger.tag("de le pain") == [(["de", "le", "pain"], ["_"] * 3, ["ADP", "DET", "NOUN"])]
    assert (tagger.evaluate(gold).xpos, tagger.evaluate(gold).upos) == (None, 1)


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        ("run", "VB"),
        ("The run", "DT NN"),
        ("the ran", "DT NN"),
        ("4.5 1,000", "CD CD"),
        ("zorbed", "VBN"),
        ("zorbly", "RB"),
        ("zorbal Zorbal", "JJ NNP"),
        ("would zorb", "MD VB"),
        ("zorbs Zorbs", "NNS NNP"),
        ("zorbing", "VBG"),
    ],
)
def test_the_eight_rules_after_a_lexicon_file(file, text, tags):
    tagger = tg.Tagger.load(file("the DT\r\nrun VB NN\n\nran VBD\nwould MD\n"))
    assert tagger.tag_tokens([["the"], text.split()])[1].tags == tags.split()


def test_an_hmms_tables(file):
    tables = tg.Tagger.train(file(TRAINING), "hmm", order=2).tables()
    counts, chances = tables["transition-counts"], tables["transition-probabilities"]
    assert dict(zip(counts["previous tags"], counts["NNP"], strict=True))["<s>"] == 10
    assert dict(zip(counts["previous tags"], counts["</s>"], strict=True))["."] == 15
    assert [sum(row[1:]) for row in chances] == pytest.approx([1] * len(chances))
    plain = {row[0]: row for row in tables["transition-relative-frequencies"]}
    after_nn = dict(zip(counts.columns, plain["NN"], strict=True))
    assert (after_nn["."], after_nn["VBZ"], after_nn["DT"]) == pytest.approx((2 / 3, 1 / 3, 0))
    assert ("dog", "NN", 10, pytest.approx(2 / 3)) in list(tables["emissions"])
    trigrams = tg.Tagger.train(file(TRAINING), "hmm").tables()["transition-counts"]
    assert dict(zip(trigrams["previous tags"], trigrams["NN"], strict=True))["IN DT"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a/DT b/NN\n\nc/DT dog\n", "line 3: 'dog' is not of the form word/TAG"),
        ("a\tDT\nb\n", "line 2: expected a word, a tab and a tag"),
        ("1\ta\t_\tDET\tDT" + "\t_" * 5 + "\n2\tb\t_\n", "line 2: this is not CoNLL-U"),
        ("\n", "no sentences"),
    ],
)
def test_a_malformed_line_is_placed(file, text, message):
    with pytest.raises(tg.InputError, match=rf"gold\.txt.*{message}"):
        tg.Tagger.train(file(text))


def test_a_bad_lexicon_or_name_is_explained(file):
    with pytest.warns(tg.TallygramWarning, match="line 2: '--' has no tag.*1 more") as warned:
        tagger = tg.Tagger.load(file("cat NN\n-- \nsat VBD\ndog\n"))
    assert (tagger.tag("cat sat")[0].tags, len(warned)) == (["NN", "VBD"], 1)
    with pytest.raises(tg.InputError, match="no line has a tag"):
        tg.Tagger.load(file("the\ndog\n"))
    with pytest.raises(tg.OptionError, match="choose from english"):
        tg.Tagger.load("englsh")


@pytest.mark.parametrize(
    ("name", "xpos", "upos"), [("english", 0.952, 0.959), ("hmm", 0.93, 0.925)]
)
def test_accuracy_on_the_ewt_development_set(data, name, xpos, upos):
    scores = tg.Tagger.load(name).evaluate(data / "ud-english-ewt/en_ewt-ud-dev.conllu.gz")
    assert scores.xpos > xpos
    assert scores.upos > upos
