"""One suite for a local folder and for a bucket."""

import gzip
import json
import pickle
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.compat import kenlm
from tallygram.reading._source_of import source_of
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._tagged import read_tagged
from tallygram.topics._labels import read_labelled_documents

FIXTURES = Path(__file__).parent.parent / "fixtures"
TEXTS = ["a/z.txt", "a.txt", "b c+é%20.txt", "sub/c.txt", "sub/deep/d.md"]
LITTER = [".hidden", ".git/HEAD", "sub/.x.tmp", "Thumbs.db", "__MACOSX/c.txt", "sub_$folder$"]
PROSE = "The old ferry left at dawn. The old ferry came back. Nobody saw the ferry leave.\n"
CONLLU = "".join(f"{n}\t{word}\t_\tX\tFW" + "\t_" * 5 + "\n" for n, word in enumerate("xy", 1))


def texts(*inputs):
    return [document.text for document in tg.Documents(inputs)]


@pytest.fixture
def tree(place):
    for name in (*TEXTS, *LITTER, "", "sub/", "void/"):
        place.put(f"in/{name}", name * (name[-1:] not in "/"))
    place.put("input.txt", "beside")
    return place


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("in", TEXTS),
        ("in/", TEXTS),
        ("in/*", TEXTS),
        ("in/**", TEXTS),
        ("in/**/*", TEXTS),
        ("i?", TEXTS),
        ("in/*/", [TEXTS[0], *TEXTS[3:]]),
        ("in/s*", TEXTS[3:]),
        ("in/*.txt", TEXTS[1:3]),
        ("in/[!b]*.txt", ["a.txt"]),
        ("in/*/c.txt", ["sub/c.txt"]),
        ("in/**/?.txt", ["a.txt", "a/z.txt", "sub/c.txt"]),
        ("**/d*/*.md", TEXTS[4:]),
        ("in/.h*", [".hidden"]),
        ("in/.git", [".git/HEAD"]),
        ("in/__MACOSX/*", ["__MACOSX/c.txt"]),
    ],
)
def test_which_files_are_read_and_in_what_order(tree, given, expected):
    found = [(document.id, document.text) for document in tg.Documents(tree / given)]
    assert found == [(tree / f"in/{name}", name) for name in expected]


def test_any_pattern_gives_the_same_files_in_a_bucket(bucket):
    for name in (*TEXTS, *LITTER):
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", name).write_text(name, "utf-8")
        bucket.put(f"in/{name}", name)

    def outcome(pattern):
        try:
            return texts(pattern)
        except tg.InputError:
            return None

    parts = st.sampled_from(["*", "**", "?", "sub", "s*", "*.txt", ".*", "[ad]*", "deep", "_*"])

    @given(st.lists(parts, min_size=1, max_size=3).map("/".join))
    def check(pattern):
        assert outcome(bucket / f"in/{pattern}") == outcome(f"in/{pattern}")

    check()


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ("in/void", "it is empty"),
        ("in/*.csv", "no file matches"),
        ("nowhere/*", "no file matches"),
        ("in/a.txt/*", "no file matches"),
        ("inp", "cannot be read .*; check the name"),
    ],
)
def test_nothing_to_read(tree, given, reason):
    with pytest.raises(tg.InputError, match=reason):
        texts(tree / given)


@pytest.mark.parametrize("name", ["what?.txt", "a[1].txt", "a::b.txt", "a#b.txt", "a@b.txt"])
def test_odd_names_are_only_names(place, name):
    place.put("in/whats.txt", "other")
    assert texts(place.put(f"in/{name}", "odd")) == ["odd"]
    assert next(iter(tg.Documents(place / "in"))).id == place / f"in/{name}"


def test_files_that_others_add_or_change_are_seen(place):
    place.put("in/a.txt", "first")
    documents = tg.Documents(place / "in")
    assert [each.text for each in documents] == texts(place / "in/*") == ["first"]
    place.put("in/a.txt", "longer than before")
    place.put("in/b.txt.gz", gzip.compress(b"new"))
    both = ["longer than before", "new"]
    assert [each.text for each in documents] == texts(place / "in/*") == both


def test_strays_are_skipped_and_named(place):
    place.put("in/a.txt", "text")
    place.put("in/b.pdf", "%PDF-1.7")
    place.put("in/c.tg", (FIXTURES / "index-1.tg").read_bytes())
    place.put("in/d.tg", (FIXTURES / "language-model-1.tg").read_bytes())
    with pytest.warns(tg.TallygramWarning) as caught:
        assert texts(place / "in") == ["text"]
    assert [str(warning.message).partition(" (")[0] for warning in caught] == [
        place / "in/b.pdf: skipped, as it is a damaged PDF file",
        place / "in/c.tg: skipped, as it is an index",
        place / "in/d.tg: skipped, as it is a tallygram .tg file",
    ]


def test_gold_files_are_picked_from_a_folder(place):
    place.put("gold/README.txt", "This is no treebank")
    place.put("gold/train.conllu", CONLLU)
    assert [each.words for each in read_tagged(place / "gold", Decoding())] == [["x", "y"]]


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*-1.*")), ids=lambda path: path.name)
def test_every_kind_of_saved_file_opens(place, command, path):
    there = place.put(path.name, path.read_bytes())
    assert type(tg.load(there, verify=True)) is type(tg.load(path))
    assert command("info", there) == command("info", path)


@pytest.mark.parametrize("load", [tg.load, tg.Speller.load, tg.Tagger.load, tg.TopicModel.load])
def test_what_is_no_saved_file(place, load):
    whole = (FIXTURES / "speller-1.tg").read_bytes()
    for path, reason in (
        (place / "absent.tg", "cannot be read .*; check the name"),
        (place.put("cut.tg", whole[:-9]), "damaged .*truncated"),
        (place.put("short.tg", whole[:3]), "damaged .*truncated"),
        (place.put("empty.tg"), ""),
        (place.put("in/a.txt", "a").removesuffix("/a.txt"), "folder|directory"),
    ):
        with pytest.raises(tg.InputError, match=f"^{path}.*({reason})"):
            load(path)


@pytest.mark.parametrize(
    "line",
    [
        "search @index-1.tg the",
        "concordance @index-1.tg the",
        "count @index-1.tg",
        "count text.txt --stop-words @words.txt",
        "tokenize text.txt --sentence-model @sentence-model-1.tg",
        "tag text.txt --tagger @tagger-hmm-1.tg",
        "tag text.txt --tagger @lexicon.txt",
        "tagger eval @gold.conllu --tagger @tagger-perceptron-1.tg",
        "entities text.txt --model @name-recognizer-1.tg",
        "spell fix text.txt --model @speller-1.tg --word-list @words.txt",
        "topics list --model @topic-model-1.tg",
        "keywords text.txt --reference @words.txt",
        "lm score @language-model-1.arpa text.txt",
        "lm predict @quantized-model-1.tg the",
        "lm mix @language-model-1.tg @language-model-1.arpa --weights 0.5,0.5 -o -",
        "lm train @text.txt --smoothing witten-bell --vocab @words.txt -o -",
    ],
)
def test_a_command_gives_the_same_from_a_bucket(bucket, command, line):
    own = {"text.txt": PROSE, "words.txt": "old\nferry\n", "lexicon.txt": "ferry NN\nold JJ\n"}
    own["gold.conllu"] = CONLLU
    for name in (word.lstrip("@") for word in line.split()):
        if name in own or (FIXTURES / name).exists():
            data = own[name].encode() if name in own else (FIXTURES / name).read_bytes()
            Path(name).write_bytes(data)
            bucket.put(name, data)
    here = command(*line.replace("@", "").split())
    assert command(*line.replace("@", bucket / "").split()) == here != ""


def test_folders_are_labels(place):
    for name in ("boats/1.txt", "boats/2.txt", "trains/3.txt"):
        place.put(f"in/{name}", name)
    for inputs in (["in"], ["in/boats", "in/trains"], ["in/*"]):
        found = read_labelled_documents(
            source_of(tg.Documents([place / name for name in inputs])), None
        )
        assert [each.labels for each in found] == [("boats",), ("boats",), ("trains",)]


def test_a_kenlm_model_can_be_sent_to_another_process(place):
    model = kenlm.Model(place.put("m.tg", (FIXTURES / "language-model-1.tg").read_bytes()))
    assert pickle.loads(pickle.dumps(model)).score("the") == model.score("the") < 0


def test_a_url_is_not_silently_taken_for_words(bucket):
    url = bucket.put("words.txt", "zqxjk")
    with pytest.warns(tg.TallygramWarning, match="taken as the text itself"):
        tg.count(url)
    assert "zqxjk" in tg.Speller.load(FIXTURES / "speller-1.tg").with_words(url)


def test_what_is_saved_can_be_opened_and_replaced(place, command):
    source = place.put("in/a.txt", PROSE)
    command("index", place / "in", "-o", place / "c.tg")
    hit = json.loads(command("search", place / "c.tg", "dawn", "--format", "jsonl"))
    assert hit["id"] == source
    for order in (3, 2):
        tg.lm.train(PROSE, order, "witten-bell").save(place / "m.tg")
        assert tg.load(place / "m.tg").order == order
    command("lm", "convert", place / "m.tg", "-o", place / "m.arpa.gz")
    assert b"\\2-grams:" in gzip.decompress(place.get("m.arpa.gz"))
    command("count", source, "--top", 1, "-o", place / "top.tsv")
    assert place.get("top.tsv").decode() == command("count", source, "--top", 1, "--format", "tsv")
    assert place.names() == ["c.tg", "in/a.txt", "m.arpa.gz", "m.tg", "top.tsv"]


@pytest.mark.parametrize("output", ["in", "in/", "in/sub", "void", "new/", ""])
def test_a_folder_is_no_output(tree, command, output):
    tree.put("void/")
    before = tree.names()
    with pytest.raises(tg.OutputError, match="this is a folder"):
        command("count", tree / "input.txt", "-o", tree / output)
    assert tree.names() == before


@pytest.mark.parametrize("given", ["in/a.txt", "in/*.txt", "in", "i*"])
def test_an_input_is_no_output(tree, command, given):
    for words in (["count"], ["tokenize"]):
        with pytest.raises(tg.OptionError, match="also an input"):
            command(*words, tree / given, "-o", tree / "in/a.txt")
    assert tree.get("in/a.txt") == b"a.txt"


def test_work_that_fails_leaves_the_earlier_output(place, command):
    place.put("out.txt", "earlier")
    with pytest.raises(tg.InputError, match="line 2"):
        command("tokenize", place.put("bad.jsonl", '{"text": "a"}\n{'), "-o", place / "out.txt")
    assert (place.names(), place.get("out.txt")) == (["bad.jsonl", "out.txt"], b"earlier")


@pytest.mark.parametrize("scheduler", [None, "local"])
def test_spilling(place, manual, monkeypatch, peer, scheduler):
    if scheduler:
        peer("distributed")
    monkeypatch.setenv("TALLYGRAM_THREADS", "1")
    monkeypatch.setattr("tallygram.reading.io._bytes.CHUNK", 10_000)
    monkeypatch.setattr("tallygram.scale._workers.MIN_TASK_MEMORY", 1 << 18)
    for number in (0, 1):
        place.put(f"in/{number}.txt", "\n\n".join(manual[number:400:2]))
    documents, scratch = tg.Documents(place / "in"), place.put("scr[a]tch/")
    tg.build_model(documents, place / "m.tg", 2, memory="1M", temp_dir=scratch, scheduler=scheduler)
    tg.lm.train(documents, 2).save("m.tg")
    assert place.get("m.tg") == Path("m.tg").read_bytes()
    assert place.names() == ["in/0.txt", "in/1.txt", "m.tg"]


def test_a_saved_file_of_another_kind_is_kept(place):
    place.put("x.tg.bak", "my notes")
    tg.build_model(["the cat sat"], place / "x.tg", 2, "witten-bell")
    model = place.get("x.tg")
    with pytest.warns(tg.TallygramWarning, match=r"kept as x\.tg\.bak, and the earlier"):
        tg.build_index(["the cat sat"], place / "x.tg")
    tg.build_index(["the dog sat"], place / "x.tg")
    assert (place.get("x.tg.bak"), place.get("x.tg.1.bak")) == (model, b"my notes")


def test_shards_are_filtered_into_a_folder_and_resumed(place):
    model = Path(__file__).parent.parent / "fixtures/language-model-1.tg"
    for name in ("a", "deep/b"):
        place.put(f"in/{name}.jsonl", '{"text": "the cat"}\n')

    def keep(**options):
        texts = tg.Documents(place / "in")
        return tg.lm.filter(model, texts, output_dir=place / "out", resume=True, **options)

    assert keep(percentile=100).kept == 2
    assert place.get("out/deep/b.jsonl") == place.get("in/deep/b.jsonl")
    place.put("out/a.jsonl", same_size := b"x" * len(place.get("out/a.jsonl")))
    assert keep(percentile=100).kept == 2
    assert place.get("out/a.jsonl") == same_size
    with pytest.raises(tg.OptionError, match="differs in its options"):
        keep(percentile=50)
