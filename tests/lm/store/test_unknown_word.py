"""`<UNK>` is `<unk>` in every reader and writer, as it is in KenLM.

Of the `both-unks` fixtures, the ARPA file is lmplz's for `TEXT`, the binaries are build_binary's
for that, and the `.tg` file is what tallygram 0.2 trained on the same text.
"""

import subprocess
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.compat import kenlm

pytestmark = pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")

SAVED = Path(__file__).parents[2] / "fixtures/extended"
TEXT = "please <UNK> the door\nopen the <UNK> now\nopen the door\n"
ARPA = (SAVED / "both-unks.arpa").read_text()
# What KenLM's query gives.
SCORES = {
    "open the window now": -1.225639,
    "open the <unk> now": -1.225639,
    "please <UNK> the door": -1.1908321,
    "zz zz door": -3.6658678,
}
OUTPUTS = [("m.tg", None), ("m.arpa", None), ("m.bin", "probing"), ("m.bin", "trie")]


def assert_scores(model):
    assert {text: model.score(text) for text in SCORES} == pytest.approx(SCORES, abs=1e-5)


@pytest.mark.parametrize("name", [".arpa", "-probing.bin", "-trie.bin"])
def test_kenlms_files_score_as_in_kenlm(name):
    model = tg.load(SAVED / f"both-unks{name}")
    assert_scores(model)
    assert_scores(kenlm.Model(SAVED / f"both-unks{name}"))
    assert model.score_words("please <UNK> zz")["oov"] == [False, True, True, False]
    assert len(model.vocabulary) == model.ngram_counts[0] == 8


@pytest.mark.parametrize("name", [".arpa", "-trie.bin", "-0.2.tg"])
@pytest.mark.parametrize(("output", "layout"), OUTPUTS)
def test_they_still_do_when_converted_mixed_or_pruned(tmp_path, name, output, layout):
    model = tg.load(SAVED / f"both-unks{name}")
    words = TEXT.split()
    for made in (model, tg.lm.mix([model, model]), tg.lm.prune(model, vocab=words)):
        made.save(tmp_path / output, layout=layout)
        assert_scores(tg.load(tmp_path / output))


@pytest.mark.parametrize("memory", [None, "1M"])
@pytest.mark.parametrize(("output", "layout"), OUTPUTS)
def test_training_warns_and_gives_the_model_that_kenlm_loads(tmp_path, output, layout, memory):
    (tmp_path / "text").write_text(TEXT)
    options = {"tokenizer": "whitespace", "layout": layout, "memory": memory}
    with pytest.warns(tg.TallygramWarning, match="<UNK> in the text"):
        tg.build_model(tmp_path / "text", tmp_path / output, **options)
    assert_scores(tg.load(tmp_path / output))


def test_training_on_disk_does_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("tallygram.scale._chunks._MOST_TOKENS", 4)
    monkeypatch.setattr("tallygram.reading.io._bytes.CHUNK", 8)
    (tmp_path / "text").write_text(TEXT)
    with pytest.warns(tg.TallygramWarning, match="<UNK> in the text"):
        assert_scores(tg.lm.train(tmp_path / "text", tokenizer="whitespace"))


@pytest.mark.parametrize("options", [{}, {"vocab": ["<UNK>", "the", "now"]}, {"vocab_size": 3}])
@pytest.mark.parametrize("tokenizer", ["linguistic", "letters"])
def test_either_spelling_trains_the_same_model(tokenizer, options):
    upper, lower = (
        tg.lm.train(text.splitlines(), tokenizer=tokenizer, **options)
        for text in (TEXT, TEXT.replace("<UNK>", "<unk>"))
    )
    assert list(upper.vocabulary) == list(lower.vocabulary)
    assert list(map(upper.score, SCORES)) == list(map(lower.score, SCORES))


def test_a_released_file_keeps_its_word_and_says_so():
    for load in (tg.load, tg.lm.LanguageModel.load):
        with pytest.warns(tg.TallygramWarning, match="both-unks-0.2.tg: <UNK> is an ordinary word"):
            model = load(SAVED / "both-unks-0.2.tg")
        assert model.score("open the window now") == pytest.approx(-3.502, abs=1e-3)
    assert_scores(kenlm.Model(SAVED / "both-unks-0.2.tg"))


@pytest.mark.parametrize("name", ["probing", "trie"])
def test_a_wrong_number_of_words_is_still_damage(tmp_path, name):
    data = bytearray((SAVED / f"both-unks-{name}.bin").read_bytes())
    data[140 if name == "probing" else 136] -= 1
    (tmp_path / "m.bin").write_bytes(data)
    with pytest.raises(tg.InputError, match="number of words"):
        tg.load(tmp_path / "m.bin")


def test_lmplz_lists_both_and_warns(cli):
    status, out, err = cli.run("lmplz", "-o", 3, "--discount_fallback", stdin=TEXT)
    assert status == 0 and "<UNK>" in err and "\t<unk>\t" in out and "\t<UNK>\t" in out
    (cli.folder / "m.arpa").write_text(out)
    assert_scores(tg.load(cli.folder / "m.arpa"))


UNK_LINE = "-1.20412\t<unk>\t0\n"
VARIANTS = {
    "as it is": ARPA,
    "twice in lower case": ARPA.replace("<UNK>", "<unk>"),
    "lower case last": ARPA.replace(UNK_LINE, "").replace("\n\\2-", f"{UNK_LINE}\n\\2-"),
    "one unigram": ARPA.replace(UNK_LINE, "")
    .replace("1=9", "1=8")
    .replace("the <UNK>", "the <unk>"),
    "a bigram twice": ARPA.replace("2=10", "2=11").replace(
        "\n\\3-", "-2\tplease <unk>\t-0.5\n\n\\3-"
    ),
    "within a word": ARPA.replace("now", "<UNK>s").replace("door", "a<UNK>"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_against_kenlm_itself(peer, kenlm_programs, tmp_path, name):
    arpa, binary = tmp_path / "in.arpa", tmp_path / "theirs.bin"
    arpa.write_text(VARIANTS[name])
    texts = [*SCORES, "please zz door", "the zz <UNK>s a<UNK>"]

    def scores(model):
        return pytest.approx(list(map(model.score, texts)), abs=1e-5)

    def their_scores(path):
        return list(map(peer("kenlm").Model(str(path)).score, texts))

    ours = tg.load(arpa)
    for output, layout in OUTPUTS[1:]:
        ours.save(tmp_path / output, layout=layout)
        assert their_scores(arpa) == scores(ours) == their_scores(tmp_path / output)
    for flags in (["probing"], ["trie"], ["-q", "8", "-a", "255", "trie"], ["-v", "trie"]):
        command = [kenlm_programs / "build_binary", *flags, arpa, binary]
        subprocess.run(command, check=True, capture_output=True)
        if flags == ["trie"]:
            tg.load(binary).save(tmp_path / "back.arpa")
            assert tg.load(tmp_path / "back.arpa").ngram_counts == ours.ngram_counts
        if name != "a bigram twice" or flags == ["probing"]:  # A trie finds either entry.
            assert their_scores(binary) == scores(tg.load(binary))
