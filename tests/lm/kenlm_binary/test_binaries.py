"""KenLM's binary files: we score theirs as they do, and they score ours as we do."""

import pickle
import shutil
import subprocess
import warnings
from itertools import product
from pathlib import Path

import oracles
import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.compat import kenlm
from tallygram.compat._build_binary import build_binary

FIXTURES = Path(__file__).parents[2] / "fixtures"
STRUCTURES = ["-p 3 probing", "trie", "-q 8 -b 6 trie", "-a 22 trie", "-a 3 -q 11 -b 5 trie"]
MODELS = ["-o 2", "-o 3 --prune 0 1", "-o 4", "-o 5 --prune 0 0 1", "-o 6", "gaps"]

pytestmark = pytest.mark.filterwarnings("ignore:.*fallback discount")


def run(*command, text=None):
    stdin = None if text is None else Path(text).read_bytes()
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode(errors="replace")


def without_some_suffixes(arpa):
    """The ARPA text less every other 2- and 3-gram that is no longer n-gram's context."""
    head, *sections = arpa.removesuffix("\n\\end\\\n").split("\n\\")
    rows = [section.splitlines()[1:] for section in sections]
    for k in (2, 1):
        contexts = {row.split("\t")[1].rpartition(" ")[0] for row in rows[k + 1]}
        rows[k] = [r for i, r in enumerate(rows[k]) if i % 2 or r.split("\t")[1] in contexts]
    head = "".join(f"ngram {k}={len(each)}\n" for k, each in enumerate(rows, 1))
    body = "".join(f"\n\\{k}-grams:\n" + "\n".join(each) + "\n" for k, each in enumerate(rows, 1))
    return f"\\data\\\n{head}{body}\n\\end\\\n"


@pytest.fixture(scope="module")
def text(carol, tmp_path_factory):
    """Lines that were trained on and lines that were not, with a few odd ones."""
    path = tmp_path_factory.mktemp("text") / "text.txt"
    lines = carol[0].read_text().splitlines()[100:200] + carol[1].read_text().splitlines()[:100]
    path.write_text("\n".join([*lines, "", "<unk> the <s> said </s> Scrooge", "a\tb\fc "]) + "\n")
    return path


@pytest.fixture(scope="module", params=MODELS)
def arpa(request, kenlm_programs, carol, tmp_path_factory):
    folder = tmp_path_factory.mktemp("arpa")
    (folder / "train").write_text("\n".join(carol[0].read_text().splitlines()[:600]) + "\n")
    flags = f"{request.param.replace('gaps', '-o 5 --prune 0 0 0 1')} -S 50M --discount_fallback"
    made = run(kenlm_programs / "lmplz", *flags.split(), text=folder / "train")
    if request.param == "gaps":
        made = without_some_suffixes(made)
    (folder / "m.arpa").write_text(made)
    return folder / "m.arpa"


def walk(module, path, text):
    """Each word's score, matched length and unknownness; and which of the states are equal."""
    model, found, states = module.Model(str(path)), [], {}
    for line in text.read_text().split("\n")[:-1]:
        before = module.State()
        model.BeginSentenceWrite(before)
        for word in [*line.split(), "</s>"]:
            after = module.State()
            full = model.BaseFullScore(before, word, after)
            state = states.setdefault(after, len(states))
            found.append(
                (pytest.approx(full.log_prob, abs=2e-6), full.ngram_length, full.oov, state)
            )
            before = after
        found.append(pytest.approx(model.score(line), abs=1e-4))
    return found


def expected(found):
    return [(e[0].expected, *e[1:]) if isinstance(e, tuple) else e.expected for e in found]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_both_score_both_makers_files_alike(arpa, structure, kenlm_programs, peer, text, tmp_path):
    theirs, ours = tmp_path / "theirs.bin", tmp_path / "ours.bin"
    run(kenlm_programs / "build_binary", "-S", "50M", *structure.split(), arpa, theirs)
    build_binary([*structure.split(), str(arpa), str(ours)])
    right = expected(walk(peer("kenlm"), theirs, text))
    assert walk(kenlm, theirs, text) == right
    assert walk(peer("kenlm"), ours, text) == right
    assert walk(kenlm, ours, text) == right
    if "trie" in structure and "-q" not in structure and "ngram 6" in arpa.read_text():
        assert ours.read_bytes() == theirs.read_bytes()


def test_an_arpa_file_gives_kenlms_lengths_and_states(arpa, kenlm_programs, peer, text, tmp_path):
    run(kenlm_programs / "build_binary", "-S", "50M", "trie", arpa, tmp_path / "m.bin")
    assert walk(kenlm, arpa, text) == expected(walk(peer("kenlm"), tmp_path / "m.bin", text))


def test_rest_costs_are_passed_over(kenlm_programs, peer, carol, text, tmp_path):
    corpus = tg.Corpus.read(carol[0], tokenizer="whitespace")
    for order in (1, 2, 3):
        tg.build_model(corpus, tmp_path / f"{order}.arpa", order)
    lower = f"{tmp_path}/1.arpa {tmp_path}/2.arpa"
    run(kenlm_programs / "build_binary", "-r", lower, tmp_path / "3.arpa", tmp_path / "rest.bin")
    assert tg.load(tmp_path / "rest.bin").ngram_counts == tg.load(tmp_path / "3.arpa").ngram_counts
    right = expected(walk(peer("kenlm"), tmp_path / "rest.bin", text))
    assert walk(kenlm, tmp_path / "rest.bin", text) == right


def test_a_trie_converts_back(arpa, kenlm_programs, tmp_path):
    run(kenlm_programs / "build_binary", "-S", "50M", "-a", 8, "trie", arpa, tmp_path / "m.bin")
    tg.load(tmp_path / "m.bin").save(tmp_path / "m.tg")
    tg.load(tmp_path / "m.tg").save(tmp_path / "m.arpa")
    before, after = (oracles.parse_arpa(each.read_text()) for each in (arpa, tmp_path / "m.arpa"))
    assert all(after[gram] == pytest.approx(values, abs=1e-6) for gram, values in before.items())
    suffixes = {gram[start:] for gram in before for start in range(len(gram))}
    assert after.keys() == suffixes


@pytest.mark.parametrize("flags", ["", "-n", "-v sentence", "-v word -v summary -b -l lazy"])
@pytest.mark.parametrize("binary", [False, True])
def test_query_prints_what_kenlms_does(flags, binary, cli, kenlm_programs, carol, text, tmp_path):
    model = tmp_path / "m.arpa"
    model.write_text(run(kenlm_programs / "lmplz", "-o3", "-S50M", text=carol[0]))
    if binary:
        run(kenlm_programs / "build_binary", model, model := tmp_path / "m.bin")
    theirs = run(kenlm_programs / "query", *flags.split(), model, text=text)
    ours = cli("query", *flags.split(), model, stdin=text.read_bytes())
    assert ours.count("\n") == theirs.count("\n")
    assert ours.count("\t") == theirs.count("\t")
    for mine, right in zip(ours.split(), theirs.split(), strict=True):
        assert mine == right or float(mine) == pytest.approx(float(right), rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"layout": "trie"}, {"quantize": 8}])
def test_flashlight_scores_our_files_as_we_do(options, peer, carol, text, tmp_path):
    peer("flashlight")
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    path = tmp_path / "m.bin"
    tg.build_model(carol[0], path, 4, tokenizer="whitespace", prune=[0, 0, 1], **options)
    lines = text.read_text().split("\n")[:200]
    words = Dictionary(sorted({word for line in lines for word in line.split()}))
    theirs, ours = KenLM(str(path), words), tg.load(path)
    for line in lines:
        state, total = theirs.start(False), 0
        for word in line.split():
            state, log10 = theirs.score(state, words.get_index(word))
            total += log10
        assert total + theirs.finish(state)[1] == pytest.approx(ours.score(line), abs=1e-4)


@given(
    st.lists(st.lists(st.sampled_from("abcdé"), max_size=7), min_size=1, max_size=12).filter(any),
    st.integers(2, 7),
    st.sampled_from(["probing", "trie"]),
    st.sampled_from(["kneser-ney", "katz", "witten-bell"]),
)
def test_the_kernels_agree_with_plain_backing_off(tmp_path, sentences, order, layout, smoothing):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TallygramWarning)
        trained = tg.lm.train(sentences, order, smoothing)
        trained.save(tmp_path / "m.arpa")
        trained.save(tmp_path / "m.bin", layout=layout)
    listed = oracles.parse_arpa((tmp_path / "m.arpa").read_text("utf-8"))

    def log10(gram):
        if gram in listed:
            return listed[gram][0]
        return listed.get(gram[:-1], (0, 0))[1] + log10(gram[1:])

    model, stepped = tg.load(tmp_path / "m.bin"), kenlm.Model(tmp_path / "m.bin")
    for words in [*sentences, *product("aéz", repeat=3)]:
        known = ("<s>", *(word if (word,) in listed else "<unk>" for word in words), "</s>")
        right = [log10(known[max(0, i - order + 1) : i + 1]) for i in range(1, len(known))]
        assert model.score(" ".join(words)) == pytest.approx(sum(right), rel=1e-5)
        assert [each[0] for each in stepped.full_scores(" ".join(words))] == pytest.approx(
            right, rel=1e-5, abs=1e-6
        )


@pytest.mark.parametrize("layout", ["probing", "trie"])
def test_every_use_of_a_model_works_on_a_binary(layout, manual, tmp_path):
    ours = tg.lm.train(manual[:200], 3, tokenizer="whitespace")
    ours.save(tmp_path / "any name", layout=layout)
    model = pickle.loads(pickle.dumps(tg.load(tmp_path / "any name")))
    assert (model.ngram_counts, set(model.vocabulary)) == (ours.ngram_counts, set(ours.vocabulary))
    assert model.score_words(manual[200:220]) == ours.score_words(manual[200:220])
    assert model.evaluate(manual[200:220]) == ours.evaluate(manual[200:220])
    assert model.predict("of the", 1) == ours.predict("of the", 1)
    assert model.prob("the", ["of"]) == ours.prob("the", ["of"])
    assert model.generate("The", temperature=0) == ours.generate("The", temperature=0)
    assert (
        tg.lm.explain(model, "of the")["probability"]
        == tg.lm.explain(ours, "of the")["probability"]
    )


def test_what_a_binary_lacks_is_said(cli):
    shutil.copy(FIXTURES / "suffix-missing.arpa", cli.folder / "m.arpa")
    cli("lm", "convert", "m.arpa", "-o", "m.bin")
    assert cli.rows("info", "m.bin")[0]["layout"] == "probing"
    for command in ("convert m.bin", "prune m.bin --threshold 1", "mix m.bin m.arpa"):
        assert "has only hashes" in cli.error("lm", *command.split(), "-o", "m.tg")
    assert cli.run("build_binary", "-v", "trie", "m.arpa", "bare")[2] == "SUCCESS\n"
    assert "built with -v" in cli.error("lm", "predict", "bare", "a")
    assert cli.rows("lm", "eval", "bare", "-", stdin="a b") == cli.rows(
        "lm", "eval", "m.arpa", "-", stdin="a b"
    )
    assert "order of 2" in cli.error("lm", "train", "m.arpa", "-n", 1, "-o", "m.bin")
    assert "choose the trie" in cli.error(
        "lm", "convert", "m.arpa", "-o", "m.bin", "--layout", "probing", "--quantize", 8
    )
    status, _, err = cli.run("lm", "train", "-", "-o", "m.bin", stdin="A cat. A dog.")
    assert status == 0
    assert "does not record its tokenizer" in err


def test_a_quantized_binary_has_the_values_of_the_quantized_model(manual, tmp_path):
    small = tg.lm.quantize(tg.lm.train(manual[:300], 4, tokenizer="whitespace"), 6)
    small.save(tmp_path / "m.bin")
    assert tg.load(tmp_path / "m.bin").score_words(manual[290:320]) == small.score_words(
        manual[290:320]
    )


def test_training_on_disk_writes_the_same_binary(manual, tmp_path):
    for name, memory in {"a.bin": None, "b.bin": "1M"}.items():
        tg.build_model(manual * 2, tmp_path / name, 4, tokenizer="whitespace", memory=memory)
    assert (tmp_path / "a.bin").read_bytes() == (tmp_path / "b.bin").read_bytes()


def test_stand_ins_take_any_bytes(cli):
    text = b"caf\xe9 au lait\nna\xc3\xafve \xff caf\xe9\n"
    assert cli.run("lmplz", "-o2", "--discount_fallback", "--arpa", "m.arpa", stdin=text)[0] == 0
    assert b"\tcaf\xe9 au\n" in (cli.folder / "m.arpa").read_bytes()
    cli("build_binary", "trie", "m.arpa", "m.bin")
    cli("lm", "convert", "m.bin", "-o", "m.tg")
    for name in ("m.arpa", "m.bin", "m.tg"):
        assert "OOVs:\t0\nTokens:\t8" in cli("query", "-v", "summary", name, stdin=text)
        assert b"\xff" in kenlm.Model(cli.folder / name)
    assert "naïve" in tg.load(cli.folder / "m.tg").vocabulary
