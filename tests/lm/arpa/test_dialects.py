"""Every operation on a model, over the ARPA files of other tools.

Results are written as ARPA and read back by plain Python, so no kernel vouches for itself.
"""

import itertools
import math
import warnings
from pathlib import Path

import oracles
import pytest
from hypothesis import given, settings, strategies as st

import tallygram as tg

FIXTURES = Path(__file__).parents[2] / "fixtures"
WORDS = ["<unk>", "<s>", "</s>", "a", "b", "c"]
NOTHING_DONE = {
    "convert": lambda model: model,
    "mix": lambda model: tg.lm.mix([model, model], [0.3, 0.7]),
    "prune by threshold": lambda model: tg.lm.prune(model, threshold=0),
    "prune by size": lambda model: tg.lm.prune(model, size=10**9),
    "quantize": lambda model: tg.lm.quantize(model, 16),
}


class Arpa:
    """An ARPA file in any dialect, by the backoff formula."""

    def __init__(self, text):
        self.entries, self.order = {}, 0
        for line in text.replace("<UNK>", "<unk>").rpartition("\\data\\")[2].splitlines():
            cells = line.split()
            if line.strip().endswith("-grams:"):
                self.order += 1
            elif self.order and len(cells) > self.order:
                values = float(cells[0]), float([*cells, 0][self.order + 1])
                self.entries.setdefault(tuple(cells[1 : self.order + 1]), values)
        self.entries.setdefault(("<unk>",), (-100, 0))
        self.words = [gram[0] for gram in self.entries if len(gram) == 1 and gram != ("<s>",)]
        self.contexts = [(), *(gram for gram in self.entries if len(gram) < self.order)]

    def log10(self, context, word):
        context = context[max(0, len(context) - self.order + 1) :]
        known = tuple(each if (each,) in self.entries else "<unk>" for each in context)
        return oracles.backoff_log10(self.entries, known, word)

    def total(self, context):
        return math.fsum(10 ** self.log10(context, word) for word in self.words)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "in.arpa").write_text(text, "utf-8", newline="")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tg.TallygramWarning)
            return tg.load(tmp_path / "in.arpa")

    return load


@pytest.fixture
def written(tmp_path):
    def written(model):
        model.save(tmp_path / "out.tg")
        tg.load(tmp_path / "out.tg").save(tmp_path / "out.arpa")
        return Arpa((tmp_path / "out.arpa").read_text("utf-8"))

    return written


@pytest.fixture
def check(load, written):
    """Checks every operation on one file, and its mixture with another."""

    def check(text, other_text, share_kept=0.5):
        model, before = load(text), Arpa(text)
        contexts = before.contexts[:: 1 + len(before.contexts) // 60]
        contexts += itertools.product(["<s>", *before.words[:3]], repeat=before.order - 1)
        for name, operation in NOTHING_DONE.items():
            after = written(operation(model))
            for context in contexts:
                expected = [max(before.log10(context, word), -99) for word in before.words]
                found = [max(after.log10(context, word), -99) for word in before.words]
                assert found == pytest.approx(expected, abs=2e-5, rel=1e-6), (name, context)

        unigrams, *longer = model.ngram_counts
        pruned = written(tg.lm.prune(model, size=unigrams + int(share_kept * sum(longer))))
        for context in pruned.contexts[:: 1 + len(pruned.contexts) // 100]:
            assert pruned.total(context) == pytest.approx(before.total(context), rel=1e-4), context

        rounded = written(tg.lm.quantize(model, 8))
        for context in contexts:
            assert rounded.total(context) == pytest.approx(before.total(context), rel=0.03)

        other = Arpa(other_text)
        mixture = written(tg.lm.mix([model, load(other_text)], [0.25, 0.75]))
        assert max(log10 for log10, _ in mixture.entries.values()) <= 0
        for context in mixture.contexts[:: 1 + len(mixture.contexts) // 100]:
            expected = 0.25 * before.total(context) + 0.75 * other.total(context)
            assert mixture.total(context) == pytest.approx(expected, rel=1e-4), context

    return check


@st.composite
def arpa_files(draw):
    """Contexts sum to anything; suffixes and contexts go missing; `<s>` may stand anywhere."""
    words = [word for word in WORDS if word not in draw(st.sets(st.sampled_from(["<unk>", "c"])))]
    sections = [[(word,) for word in words]]
    for order in range(2, draw(st.integers(1, 4)) + 1):
        grams = st.tuples(*[st.sampled_from(words)] * order)
        sections.append(draw(st.lists(grams, max_size=12, unique=draw(st.booleans()))))
    gap, end = draw(st.sampled_from(["\t", " ", " \t"])), draw(st.sampled_from(["\n", "\r\n"]))
    lines = draw(st.sampled_from([[], [""], ["\\1-grams:", "\\end\\"], ["\\data\\", "ngram 1=n"]]))
    lines = [*lines, "\\data\\", *(f"ngram {n}= {len(s)}" for n, s in enumerate(sections, 1))]
    for order, grams in enumerate(sections, 1):
        lines += ["", f"\\{order}-grams:"]
        for gram in grams:
            log10 = draw(st.integers(-300, -50)) / 100
            log10 = draw(st.sampled_from([log10, 0, -99])) if gram == ("<s>",) else log10
            weight = draw(st.none() | st.integers(-150, 10).map(lambda n: n / 100))
            cells = [log10, " ".join(gram), weight if order < len(sections) else None]
            lines.append(gap.join(str(cell) for cell in cells if cell is not None))
    text = end.join([*lines, "\\end\\", ""])
    return text.replace("<unk>", draw(st.sampled_from(["<unk>", "<UNK>"])))


@settings(max_examples=settings().max_examples // 2)
@given(arpa_files(), arpa_files(), st.floats(0, 1))
def test_any_file_keeps_its_sums_and_scores(check, text, other, share_kept):
    check(text, other, share_kept)


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.glob("*.arpa")))
def test_the_files_of_other_tools(check, name):
    check((FIXTURES / name).read_text("utf-8").replace("# tallygram", "#"), oracles.ARPA)


def test_every_smoothers_own_file(check, train, tmp_path, smoothing):
    model = train([["a", "b", "a"], ["b", "c"], ["a", "b", "c", "a"]], 3, smoothing)
    model.save(tmp_path / "own.arpa")
    # Without the comment it is such a file as SRILM writes, with -99 for what cannot happen.
    text = (tmp_path / "own.arpa").read_text("utf-8").partition("\\data\\")[2]
    check("\\data\\" + text, oracles.ARPA)


@pytest.fixture(scope="module")
def sentences(manual, tmp_path_factory):
    """Real text with few distinct words, so that sums over all of them are quick."""
    common = set(tg.count(tg.Corpus.from_texts(manual, tokenizer="whitespace"), top=60)["ngram"])
    lines = [[word for word in text.split() if word in common][:12] for text in manual[:500]]
    path = tmp_path_factory.mktemp("irstlm") / "text"
    path.write_text("".join(f"<s> {' '.join(line)} </s>\n" for line in lines if line), "utf-8")
    return path


@pytest.mark.parametrize(
    "flags",
    [
        "-n=1 -lm=wb",
        "-n=2 -lm=sb",
        "-n=3 -lm=wb",
        "-n=3 -lm=wb -bo=yes",
        "-n=3 -lm=msb -ps=no",
        "-n=4 -lm=sb -bo=yes -ps=no",
        "-n=3 -lm=wb -dub=1000",
    ],
)
def test_what_irstlm_estimates(irstlm, check, sentences, tmp_path, flags):
    irstlm("tlm", f"-tr={sentences}", *flags.split(), f"-o={tmp_path / 'm.arpa'}")
    check((tmp_path / "m.arpa").read_text("utf-8"), (FIXTURES / "irstlm.arpa").read_text("utf-8"))


def test_what_irstlm_prunes_and_compiles(irstlm, check, sentences, tmp_path):
    whole, pruned, binary, back = (tmp_path / name for name in ("m", "p", "b", "c"))
    irstlm("tlm", f"-tr={sentences}", "-n=3", "-lm=wb", "-ps=no", f"-o={whole}")
    irstlm("prune-lm", "--threshold=1e-4", whole, pruned)
    irstlm("compile-lm", whole, binary)
    irstlm("compile-lm", "--text=yes", binary, back)
    assert pruned.stat().st_size < 0.9 * whole.stat().st_size
    check(pruned.read_text("utf-8"), back.read_text("utf-8"))
    check(back.read_text("utf-8"), pruned.read_text("utf-8"))


def test_of_two_entries_the_first_counts_as_in_kenlm(peer):
    path = FIXTURES / "second-eos.arpa"
    with pytest.warns(tg.TallygramWarning, match="'</s>' is listed twice; the first entry counts"):
        model = tg.load(path)
    assert (model.prob("</s>", ["go"]), model.ngram_counts) == (pytest.approx(0.5), (7, 7))
    theirs = peer("kenlm").Model(str(path))
    for sentence in ("go", "turn left", "left go", ""):
        assert model.score(sentence + "\n") == pytest.approx(theirs.score(sentence))


@pytest.mark.parametrize("name", NOTHING_DONE)
def test_the_spelling_of_the_unknown_word_is_kept(load, tmp_path, name):
    text = oracles.ARPA.replace("fox </s>", "fox <unk>").replace("<unk>", "<UNK>")
    NOTHING_DONE[name](load(text)).save(tmp_path / "m.tg")
    tg.load(tmp_path / "m.tg", tokenizer="letters").save(tmp_path / "m.arpa")
    saved = (tmp_path / "m.arpa").read_text()
    assert ("fox", "<UNK>") in oracles.parse_arpa(saved) and "<unk>" not in saved
    assert tg.load(tmp_path / "m.arpa").prob("hen", ["fox"]) == pytest.approx(10**-0.4)


def test_that_spelling_is_never_an_ordinary_word(load, train, tmp_path):
    models = [load(oracles.ARPA.replace("<unk>", "<UNK>")), train([["<UNK>", "hen"]])]
    tg.lm.mix(models).save(tmp_path / "m.arpa")
    assert "<unk>" not in (tmp_path / "m.arpa").read_text()
    assert "<UNK>" not in set(tg.load(tmp_path / "m.arpa").vocabulary)


def test_quantizing_keeps_a_rare_minus_99(load, monkeypatch):
    monkeypatch.setattr("tallygram.lm.store._codebooks._SAMPLE", 1)
    model = tg.lm.quantize(load(oracles.ARPA.replace("-0.3\tred", "-99\tred")), 2)
    assert model.score_words("red fox fox")["log10"][0] > -1
    assert model.prob("fox", ["red"]) == pytest.approx(1e-99, abs=0)
