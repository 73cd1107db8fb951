"""What docs/limits.md says is refused, is: within a cap on memory and on CPU time."""

import sys

import pytest
import zstandard

import tallygram as tg

MIB = 1 << 20
NUMBERS = " ".join(f"w{number}" for number in range(30_000))
INDEX = tg.Index.build([NUMBERS, "The fog came down."])


@pytest.fixture
def refusal(cli, monkeypatch):
    """The message of a command that has little room to find it in."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's caps")
    import resource

    # Each thread takes address space for a stack and a heap of its own.
    monkeypatch.setenv("TALLYGRAM_THREADS", "2")
    (cli.folder / "in.txt").write_text("The fog came down. " + "a" * 60 + "b")
    INDEX.save(cli.folder / "index.tg")

    def run(*arguments, megabytes=1000, seconds=10):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (megabytes * MIB,) * 2)
            resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

        return cli.error(*arguments, preexec_fn=cap)

    return run


def write_long_line(path, piece, mebibytes):
    with zstandard.open(path, "wb") as file:
        file.write(b"A short line.\n")
        for _ in range(mebibytes):
            file.write(piece * (MIB // len(piece)))


def test_a_line_too_long(refusal, tmp_path):
    write_long_line(tmp_path / "long.txt.zst", b"fog ", 1100)
    message = refusal("count", "long.txt.zst", seconds=30)
    assert "long.txt.zst" in message
    assert "over 1 GiB" in message


def test_a_token_too_long(refusal, tmp_path):
    write_long_line(tmp_path / "blob.txt.zst", b"QUJD", 65)
    command = "lm train blob.txt.zst --lines --tokenizer whitespace -o m.tg"
    message = refusal(*command.split(), megabytes=1900)
    assert "blob.txt.zst:2: the token that starts 'QUJDQUJDQUJDQUJDQUJD' is over 64 MiB" in message


@pytest.mark.parametrize("scheme", ["linguistic", "whitespace", "words", "letters"])
def test_the_longest_token_is_kept_whole(scheme, monkeypatch):
    monkeypatch.setattr("tallygram.text.tokenizer._schemes.LONGEST_TOKEN", 100)
    corpus = tg.Corpus.from_texts(["fog", "a" * 100], tokenizer=scheme)
    assert list(corpus.vocabulary) == ["fog", "a" * 100]
    with pytest.raises(tg.InputError, match=r"^2: the token"):
        tg.Corpus.from_texts(["fog", "", "a" * 101, "fog"], tokenizer=scheme)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["count", "in.txt", "-n", 10**6], "from 1 to 255"),
        (["lm", "train", "in.txt", "-o", "m.tg", "--order", 10**12], "from 1 to 255"),
        (["search", "index.tg", "(" * 50_000 + "fog" + ")" * 50_000], "over 50 deep"),
        (["search", "index.tg", "w* " * 10_000], "over 1,000,000 words"),
        (["concordance", "index.tg", "w*", "--width", 10**30], "over 4 GiB"),
        (["tokenize", "in.txt", "--pattern", "((a{999}){999}){999}"], "1,000,000 repeats"),
        (["concordance", "in.txt", "(a|aa)+$", "--regex"], "takes too long"),
    ],
    ids=["n", "order", "nesting", "expansion", "width", "repeats", "backtracking"],
)
def test_an_argument_past_its_limit(refusal, arguments, expected):
    assert expected in refusal(*arguments)


def test_xml_entities(refusal, tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    (tmp_path / "table.xml").write_text(
        f'<!DOCTYPE topics [<!ENTITY e0 "fog">{entities}]><topics><topic name="&e12;"/></topics>'
    )
    message = refusal("topics", "list", "--model", "table.xml")
    assert "table.xml" in message
    assert "entities" in message


def test_queries_at_their_limits_are_answered():
    deepest = "fog"
    for _ in range(50):
        deepest = f"(mist OR came AND NOT {deepest} NOT w1)"
    assert INDEX.search(deepest)["id"] == [1]
    with pytest.raises(tg.OptionError, match="50 deep"):
        INDEX.search(f"({deepest})")
    assert INDEX.search('"the fog" ' * 9_999 + "dow*")["id"] == [1]
    assert INDEX.search("w* " * 33)["id"] == [0]
    assert INDEX.search(f'"{NUMBERS[: NUMBERS.index(" w2000")]}"')["id"] == [0]
    assert INDEX.search("w0 NEAR/999999999 w29999")["id"] == [0]
    assert len(tg.concordance(INDEX, "w0" + " *" * 9_999, width=10**30)) == 1


@pytest.mark.parametrize("part", ["fo* ", '"the fog" ', "the NEAR/2 fog ", '"a* b*"'])
def test_a_query_of_too_many_parts(part):
    with pytest.raises(tg.OptionError, match="over 10,000 wildcards"):
        INDEX.search(part * 10_001)


def test_a_concordance_has_the_limits_of_a_query():
    with pytest.raises(tg.OptionError, match="over 10,000 wildcards"):
        tg.concordance(INDEX, "* " * 10_001)
    with pytest.raises(tg.OptionError, match="over 1,000,000 words"):
        tg.concordance(INDEX, "w* " * 34)


def test_a_slow_pattern_goes_on_for_as_long_as_it_gets_further(monkeypatch):
    monkeypatch.setattr("tallygram.text.tokenizer._regex._SECONDS", 0.02)
    monkeypatch.setattr("tallygram.text.tokenizer._regex._SECONDS_PER_CHARACTER", 0)
    monkeypatch.setattr("tallygram.text.tokenizer._regex._MIN_PROGRESS", 1)
    tokenizer = tg.Tokenizer(pattern=r"\w+\b")
    assert [token.text for token in tokenizer.tokenize(NUMBERS * 3 + " ")] == (NUMBERS * 3).split()
    with pytest.raises(tg.OptionError, match="takes too long on the text from ' aaa"):
        tg.Tokenizer(pattern="fog|(a|aa)+$").tokenize("fog " + "a" * 60 + "b")


def test_only_repeats_within_repeats_multiply():
    assert len(tg.Tokenizer(pattern=r"[(]\d{4}\)" * 20).tokenize("(1234)" * 20)) == 1
    with pytest.raises(tg.OptionError, match="too deep"):
        tg.Tokenizer(pattern="(" * 5000 + ")" * 5000)


def test_too_many_pairs(monkeypatch):
    with pytest.raises(tg.OptionError, match="over 50,000,000 pairs"):
        tg.similar(["not found"] * 10_001, duplicates=True)
    monkeypatch.setattr("tallygram.topics._similarity._MAX_PAIRS", 6)
    assert len(tg.similar(["fog"] * 4 + [""] * 9, duplicates=True)) == 6
    with pytest.raises(tg.OptionError, match="over 6 pairs"):
        tg.similar([f"fog w{number}" for number in range(4)], top=10**30)


def test_endless_repeats_and_sentences(monkeypatch):
    with pytest.raises(tg.OptionError, match="from 1 to 10000"):
        tg.lm.splits(INDEX, repeats=10**9)
    monkeypatch.setattr("tallygram.lm.query._generate._MAX_SENTENCE_WORDS", 50)
    model = tg.lm.train(["fog fog fog fog"], 2, "mle")
    assert model.generate(max_words=50, temperature=0).split() == ["fog"] * 50
    with pytest.raises(tg.OptionError, match="not ended after 50 words"):
        model.generate(max_words=10**30, temperature=0)
