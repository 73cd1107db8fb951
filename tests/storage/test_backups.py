"""A saved file is never lost to a file of another kind."""

import os
import re
from collections import defaultdict
from itertools import product
from pathlib import Path

import pytest

import tallygram as tg
from tallygram.compat._build_binary import build_binary

ROOT = Path(__file__).parents[2]
TEXTS = ["the cat sat", "the dog sat"]
CONLLU = "1\tCats\tcat\tNOUN\tNNS\t_\t0\troot\t_\t_\n2\t.\t.\tPUNCT\t.\t_\t1\tpunct\t_\t_\n\n" * 3
pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gold.conllu").write_text(CONLLU)
    Path("gold.iob2").write_text("Ann\tB-PER\nsat\tO\n\n")


def save_model(path):
    tg.build_model(TEXTS, path, 2, "witten-bell")


def save_index(path):
    tg.build_index(TEXTS, path)


@pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")
def test_each_kind_keeps_every_other_and_replaces_its_own(recwarn):
    labelled = [{"text": "cat dog", "label": "pets"}, {"text": "tea cake", "label": "food"}] * 3
    writers = {
        "language model": tg.lm.train(TEXTS, 2, "witten-bell").save,
        "index": tg.Index.build(TEXTS).save,
        "speller": tg.Speller.train(TEXTS, english=False).save,
        "tagger": tg.Tagger.train("gold.conllu", "hmm").save,
        "name recognizer": tg.Recognizer.train("gold.iob2").save,
        "sentence model": tg.train_sentence_model("gold.conllu").save,
        "topic model": tg.TopicModel.train(labelled).save,
    }
    for number, (old, new) in enumerate(product(writers, repeat=2)):
        path, backup = Path(f"{number}.tg"), Path(f"{number}.tg.bak")
        writers[old](path)
        before = path.read_bytes()
        recwarn.clear()
        writers[new](path)
        if old == new:
            assert not backup.exists() and not recwarn.list
        else:
            message = str(recwarn.pop(tg.TallygramWarning).message)
            assert f"{new} replaces the {old} that was there, which is kept as {backup}" in message
            assert backup.read_bytes() == before != path.read_bytes()


def test_no_earlier_backup_is_lost():
    Path("x.tg.bak").write_text("my notes")
    save_model("x.tg")
    with pytest.warns(tg.TallygramWarning, match=r"the earlier backup as x\.tg\.1\.bak"):
        save_index("x.tg")
    with pytest.warns(tg.TallygramWarning, match=r"the earlier backup as x\.tg\.2\.bak"):
        save_model("x.tg")
    assert Path("x.tg.1.bak").read_text() == "my notes"
    assert tg.load("x.tg.2.bak").order == 2 and len(tg.load("x.tg.bak")) == 2


@pytest.mark.parametrize("name", ["m.tg", "m.arpa", "m.arpa.gz", "m.arpa.bz2", "m.bin"])
def test_text_keeps_a_model_of_any_format(name):
    tg.build_model(TEXTS, name, 2, "witten-bell", tokenizer="whitespace")
    tg.build_model(TEXTS, name, 3, "witten-bell", tokenizer="whitespace")
    Path("in.txt").write_text("the cat sat\n")
    with pytest.warns(tg.TallygramWarning, match="other output replaces the language model"):
        tg.lm.filter(tg.load(name), tg.Documents("in.txt", lines=True), name, max_perplexity=1e9)
    assert tg.load(f"{name}.bak").order == 3


def test_a_kenlm_binary_keeps_an_index():
    tg.build_model(TEXTS, "m.arpa", 2, "witten-bell", tokenizer="whitespace")
    save_index("x.tg")
    with pytest.warns(tg.TallygramWarning, match="a language model replaces the index"):
        build_binary(["m.arpa", "x.tg"])
    assert len(tg.load("x.tg.bak")) == 2


def test_a_file_from_a_newer_release_is_kept():
    save_model("x.tg")
    Path("x.tg").write_bytes(newer := Path("x.tg").read_bytes().replace(b"\n\x01", b"\n\x09", 1))
    with pytest.warns(tg.TallygramWarning, match="newer"):
        save_model("x.tg")
    assert Path("x.tg.bak").read_bytes() == newer


def test_a_failed_write_makes_no_backup():
    save_model("x.tg")
    Path("bad.jsonl").write_text('{"text": "fine"}\n{')
    with pytest.raises(tg.InputError):
        tg.build_index(tg.Documents("bad.jsonl"), "x.tg")
    assert tg.load("x.tg").order == 2 and not Path("x.tg.bak").exists()


def test_a_disk_without_hard_links_gets_a_copy(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    save_model("x.tg")
    with pytest.warns(tg.TallygramWarning, match="kept as"):
        save_index("x.tg")
    assert tg.load("x.tg.bak").order == 2


def test_a_backup_in_an_input_folder_is_not_read_as_text():
    Path("texts").mkdir()
    Path("texts/a.txt").write_text("One text.")
    save_index("texts/x.tg.bak.tg")
    Path("texts/x.tg.bak.tg").rename("texts/x.tg.bak")
    with pytest.warns(tg.TallygramWarning, match="skipped"):
        assert [each.text for each in tg.Documents("texts")] == ["One text."]


def test_the_command_keeps_the_model(cli):
    save_model("novels.tg")
    status, _, err = cli.run("index", "-", "-o", "novels.tg", stdin="Fog.")
    assert status == 0 and re.fullmatch(r"tallygram: warning: .* kept as novels\.tg\.bak.*\n", err)
    assert tg.load("novels.tg.bak").order == 2


def test_the_examples_give_each_kind_of_file_its_own_names():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("src/**/cli/*.py")]
    writers = r"lm|index|spell|tagger|ner|sentences|topics"
    kinds = defaultdict(set)
    for page in pages:
        text = page.read_text("utf-8")
        for kind, rest in re.findall(rf"(?:tallygram |\")({writers}) ([^`\n]*)", text):
            for name in re.findall(r"-o (\S+\.tg)\b", rest):
                kinds[name].add(kind)
    assert len(kinds) > 20
    assert {name: found for name, found in kinds.items() if len(found) > 1} == {}
