import re

import harness
import lm_exactness
import oracles
import pytest

import tallygram as tg


@pytest.fixture(scope="module")
def dickens(data, tmp_path_factory):
    return lm_exactness.write_dickens(tmp_path_factory.mktemp("dickens"))


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("prune", [(), (0, 1, 1, 2, 3)])
def test_dickens_gives_lmplzs_model(kenlm_programs, dickens, tmp_path, order, prune):
    _, log10, perplexity = lm_exactness.compare(
        kenlm_programs, *dickens, order, prune[:order], tmp_path
    )
    assert log10 < 1e-4
    assert perplexity < 1e-4


@pytest.mark.parametrize(("order", "prune"), [(1, [0]), (3, [0]), (3, [1, 2])])
def test_the_arpa_text_matches_lmplzs(kenlm_programs, carol, tmp_path, order, prune):
    flags = f"-o {order} -S 100M -T {tmp_path} --prune {' '.join(map(str, prune))}"
    theirs = oracles.parse_arpa(harness.run(f"{kenlm_programs}/lmplz {flags} < {carol[0]}").output)
    corpus = tg.Corpus.read(carol[0], tokenizer="whitespace")
    tg.lm.train(corpus, order, prune=prune).save(tmp_path / "m.arpa")
    ours = oracles.parse_arpa((tmp_path / "m.arpa").read_text("utf-8"))
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[gram][i] - theirs[gram][i]) for gram in ours for i in (0, 1)) < 1e-4


@pytest.mark.parametrize(("scheme", "name"), [("whitespace", "m.arpa"), ("letters", "m.arpa.gz")])
def test_kenlm_loads_our_arpa(peer, carol, tmp_path, scheme, name):
    model = tg.lm.train(tg.Corpus.read(carol[0], tokenizer=scheme), 3)
    model.save(tmp_path / name)
    theirs = peer("kenlm").Model(str(tmp_path / name))
    held_out = tg.Corpus.read(carol[1], tokenizer=scheme)
    expected = [
        row for words in held_out.sentences() for row in theirs.full_scores(" ".join(words))
    ]
    table = model.score_words(carol[1])
    assert table["log10"] == pytest.approx([row[0] for row in expected], abs=1e-5)
    assert [(row.order, row.oov) for row in table] == [row[1:] for row in expected]


def test_irstlms_own_file_gives_its_own_perplexity(irstlm, carol, tmp_path):
    lines = carol[0].read_text("utf-8").splitlines()
    for name, part in (("train", lines), ("test", lines[:200])):
        (tmp_path / name).write_text("".join(f"<s> {line} </s>\n" for line in part), "utf-8")
    arpa = tmp_path / "m.arpa"
    irstlm("tlm", f"-tr={tmp_path / 'train'}", "-n=3", "-lm=wb", f"-o={arpa}")
    said = irstlm("compile-lm", arpa, f"--eval={tmp_path / 'test'}").stdout
    expected = float(re.search(r"PP=(\S+)", said)[1])
    assert tg.load(arpa).perplexity(lines[:200]) == pytest.approx(expected, abs=0.006)
