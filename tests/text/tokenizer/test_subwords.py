"""Subword models, tokenizer functions, and CCNet's normalisation."""

import json
import pickle
import random

import pytest
import sentencepiece
from hypothesis import given, strategies as st

import tallygram as tg

pytestmark = pytest.mark.filterwarnings("ignore:.*fallback discount")

ODD = ["", " Ünï  CÖDE\n12,5 — “x”…\t٣٤ İ ß 日本語。 ", "<s> a </s>", "1.2.3\r\n\x85b\u0301 ́"]


@pytest.fixture(scope="module")
def pieces_file(manual, tmp_path_factory):
    path = tmp_path_factory.mktemp("pieces") / "sp.model"
    lines = (line.lower() for text in manual[:600] for line in text.splitlines())
    with path.open("wb") as file:
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=lines, model_writer=file, vocab_size=500, minloglevel=2
        )
    return path


@pytest.fixture(scope="module")
def datatrove(peer):
    return peer("datatrove.utils.perplexity")


def test_a_model_is_that_of_the_pieces_and_carries_their_model(pieces_file, manual, tmp_path):
    pieces = sentencepiece.SentencePieceProcessor(str(pieces_file)).encode_as_pieces

    def split(line):
        return ["<s>", *pieces("a"), "</s>"] if line == "<s> a </s>" else pieces(line)

    def by_hand(texts):
        return ["\n".join(" ".join(split(line)) for line in text.split("\n")) for text in texts]

    copy = tmp_path / "sp.model"
    copy.write_bytes(pieces_file.read_bytes())
    tg.build_model(manual[:300], tmp_path / "m.tg", tokenizer=f"sentencepiece:{copy}")
    copy.unlink()
    model = pickle.loads(pickle.dumps(tg.load(tmp_path / "m.tg")))
    right = tg.lm.train(by_hand(manual[:300]), tokenizer="whitespace")
    texts = manual[300:320] + ODD
    assert model.score_words(texts) == right.score_words(by_hand(texts))
    assert list(map(model.score, texts)) == list(map(right.score, by_hand(texts)))
    assert model.predict("the value") == right.predict(by_hand(["the value"])[0])
    assert model.generate("the value", seed=1).startswith("the value")


def test_files_that_lack_the_subword_model_ask_for_it(pieces_file, manual, cli):
    (cli.folder / "text").write_text("\n".join(manual[:300]))
    options = ["--tokenizer", f"sentencepiece:{pieces_file}", "--normalize", "ccnet"]
    for name in ("m.tg", "m.arpa", "m.bin"):
        cli("lm", "train", "text", *options, "-o", name)
    right = cli.rows("lm", "eval", "m.tg", "text")
    assert "--tokenizer sentencepiece:FILE" in cli.error("lm", "eval", "m.arpa", "text")
    assert "the model is of subwords" in cli.run("lm", "eval", "m.bin", "text")[2]
    assert cli.rows("lm", "eval", "m.arpa", "text", *options[:2]) == right
    assert cli.rows("lm", "eval", "m.bin", "text", *options) == right
    split = cli("tokenize", "text", *options)
    assert cli.rows("lm", "eval", "m.arpa", "-", "--tokenizer", "whitespace", stdin=split) == right
    cli("lm", "convert", "m.arpa", "-o", "whole.tg", *options[:2])
    assert cli.rows("lm", "eval", "whole.tg", "text") == right
    assert "no positions" in cli.error("concordance", "text", "the", "--positions", *options)
    assert "no sentencepiece model" in cli.error(
        "count", "text", "--tokenizer", "sentencepiece:text"
    )


def test_a_cluster_gives_the_same(pieces_file, manual, cli, peer):
    peer("distributed")
    (cli.folder / "sp.model").write_bytes(pieces_file.read_bytes())
    (cli.folder / "in").mkdir()
    for part in (0, 1):
        lines = (json.dumps({"text": text}) + "\n" for text in ["", *manual[part:200:2]])
        (cli.folder / f"in/{part}.jsonl").write_text("".join(lines))
    options = ["in", "--tokenizer", "sentencepiece:sp.model", "--normalize", "ccnet"]
    found = []
    for name, where in {"a.bin": [], "b.bin": ["--scheduler", "local"]}.items():
        cli("lm", "train", *options, *where, "-o", name)
        annotated = cli("lm", "filter", name, *options, *where, "--add-field", "meta.p")
        found.append(((cli.folder / name).read_bytes(), annotated))
    assert found[0] == found[1]


@given(
    st.text(
        st.sampled_from("aÉ1٣１.,،\n \t\xa0\u0301\x85İΣ—…．「´’한") | st.characters(codec="utf-8")
    )
)
def test_ccnet_is_datatroves_normalisation(datatrove, text):
    right = datatrove.KenlmModel("", "").normalize(text)
    assert tg.Tokenizer("characters", normalize="ccnet").words(text) == tg.Tokenizer(
        "characters"
    ).words(right)


def test_every_punctuation_mark_of_datatroves_is_ours(datatrove):
    model = datatrove.KenlmModel("", "")
    text = "x".join(model.unicode_punct)
    assert (
        tg.Tokenizer("whitespace", normalize="ccnet").words(text) == model.normalize(text).split()
    )


def test_the_original_has_a_zero_for_each_digit():
    assert tg.Tokenizer("whitespace", normalize="ccnet-digits").words("É 12,5") == ["e", "00,0"]


def test_perplexities_are_datatroves(datatrove, peer, pieces_file, manual, tmp_path):
    tokenizer = tg.Tokenizer(f"sentencepiece:{pieces_file}", normalize="ccnet")
    with pytest.warns(tg.TallygramWarning):
        tg.build_model(manual[:900], tmp_path / "m.bin", 5, tokenizer=tokenizer)
    theirs = datatrove.KenlmModel("", "")
    theirs._model = peer("kenlm").Model(str(tmp_path / "m.bin"))
    theirs.tokenizer._model = sentencepiece.SentencePieceProcessor(str(pieces_file))
    texts = random.Random(1).sample(manual, 200) + ODD
    ours = tg.load(tmp_path / "m.bin", tokenizer=tokenizer).score_documents(texts)["perplexity"]
    assert ours == pytest.approx(list(map(theirs.get_perplexity, texts)), abs=0.051, rel=1e-4)


def test_a_hugging_face_file_neither_cuts_nor_pads(peer, tmp_path):
    peer("tokenizers")
    pieces = "[UNK] [PAD] the na ##ï ##ve value ##s ,".split()
    settings = {
        "version": "1.0",
        "truncation": {
            "direction": "Right",
            "max_length": 3,
            "strategy": "LongestFirst",
            "stride": 0,
        },
        "padding": {"strategy": {"Fixed": 50}, "direction": "Right", "pad_to_multiple_of": None}
        | {"pad_id": 1, "pad_type_id": 0, "pad_token": "[PAD]"},
        "added_tokens": [],
        "normalizer": {"type": "Lowercase"},
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": None,
        "decoder": {"type": "WordPiece", "prefix": "##", "cleanup": True},
        "model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##"}
        | {"max_input_chars_per_word": 100, "vocab": {piece: i for i, piece in enumerate(pieces)}},
    }
    (tmp_path / "tokenizer.json").write_text(json.dumps(settings))
    tokenizer, line = tg.Tokenizer(f"huggingface:{tmp_path}/tokenizer.json"), "the naïve values"
    assert tokenizer.words("The naïve values, emu") == [*pieces[2:], "[UNK]"]
    tg.lm.train([line], 4, "mle", tokenizer=tokenizer).save(tmp_path / "m.tg")
    assert tg.load(tmp_path / "m.tg").generate() == line


def test_a_function_splits_each_line(tmp_path):
    def split(line):
        return line.split("|")

    model = tg.lm.train(["New York|is\nit|is"], 2, "mle", tokenizer=split)
    assert model.prob("is", ["New York"]) == 1
    assert 10 ** model.score("it|is") == pytest.approx(0.5)
    assert tg.count(tg.Corpus.from_texts("a|b|a", tokenizer=split)) == [("a", 2), ("b", 1)]
    model.save(tmp_path / "m.tg")
    with pytest.raises(tg.OptionError, match="tokenizer=FUNCTION"):
        tg.load(tmp_path / "m.tg").score("it|is")
    assert tg.load(tmp_path / "m.tg", tokenizer=split).score("it|is") == model.score("it|is")
    with pytest.raises(TypeError, match="list of str"):
        tg.lm.train("a b", tokenizer=str.lower)


def test_a_plain_file_is_normalised_by_line_and_a_record_as_one(tmp_path):
    (tmp_path / "a.txt").write_text("One 1\nTwo\n")
    tokenizer = tg.Tokenizer("whitespace", normalize="ccnet")
    for texts, right in [(tmp_path, [["one", "0"], ["two"]]), ("One 1\nTwo", [["one", "0two"]])]:
        assert list(tg.Corpus.from_texts(texts, tokenizer=tokenizer).sentences()) == right
