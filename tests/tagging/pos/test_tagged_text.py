"""Writing CoNLL-U, and reading word/TAG text whose lines may be wrapped."""

import textwrap
import unicodedata

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.reading._source_of import source_of
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._conllu import read_conllu
from tallygram.reading.lists._tagged import read_tagged
from tallygram.tagging.pos._tagger import tagged_blocks
from tallygram.tagging.pos._write_conllu import conllu_text
from tallygram.text.tokenizer._tokenizer import make_tokenizer

PIECES = [
    *"Ann can't cannot dogs' it’s 9 812,5 e\u0301té . ? ( \" # _ a|b".split(),
    " ",
    " ",
    "\n\n",
]
SPACES = ["\n", "\t", "\xa0", "\u2028", "\x85"]
WRAPPED = "Ann/NNP fed/VB the/DT\ncat/NN ./. Bob/NNP fed/VB the/DT dog/NN ./.\n"
SENTENCES = [
    "\"/`` Why/WRB ?/. \"/'' she/PRP asked/VBD ./.",
    "\"/`` Mr./NNP Lee/NNP waited/VBD .../: and/CC left/VBD ./. \"/''",
    "(/-LRB- It/PRP rained/VBD all/PDT the/DT day/NN !/. !/. )/-RRB-",
    "We/PRP stayed/VBD in/IN the/DT old/JJ house/NN by/IN the/DT sea/NN ./.",
]


def written(texts, tokenizer=None):
    return "".join(
        conllu_text(
            tagged_blocks(tg.Tagger.load("lexicon"), source_of(texts), make_tokenizer(tokenizer)),
            "en",
        )
    )


def rebuilt(sentence):
    """The text that a sentence's tokens stand for, by UD's rules."""
    text, covered = "", 0
    for token in sentence:
        if isinstance(token["id"], tuple):
            covered = token["id"][2]
        elif token["id"] <= covered:
            assert not token["misc"]
            continue
        text += token["form"] + " " * (token["misc"] != {"SpaceAfter": "No"})
    return text


@given(
    st.lists(st.lists(st.sampled_from(PIECES + SPACES), max_size=15).map("".join), max_size=3),
    st.sampled_from(["linguistic", "whitespace", "characters"]),
)
def test_the_text_can_be_rebuilt_from_conllu(peer, texts, tokenizer):
    documents = {}
    for number, sentence in enumerate(peer("conllu").parse(written(texts, tokenizer)), 1):
        assert sentence.metadata["sent_id"] == str(number)
        assert sentence.metadata["text"] == rebuilt(sentence).removesuffix(" ")
        if "newdoc id" in sentence.metadata:
            parts = documents[int(sentence.metadata["newdoc id"])] = []
        parts.append(rebuilt(sentence))
    assert {number: "".join(parts) for number, parts in documents.items()} == {
        number: unicodedata.normalize("NFC", " ".join(text.split())) + " "
        for number, text in enumerate(texts)
        if text.split()
    }


def test_a_long_document_stays_one_and_reads_back(tmp_path, small_pieces):
    (tmp_path / "a.txt").write_text("\n" * 50 + "Ann can't go. Bob went.\n\n" * 9)
    out = written(tg.Documents(tmp_path / "a.txt"))
    assert (out.count("# newdoc"), out.count("# newpar"), out.count("2-3\tcan't")) == (1, 9, 9)
    (tmp_path / "a.conllu").write_text(out)
    sentences = list(read_conllu(str(tmp_path / "a.conllu"), Decoding()))
    assert [each.text for each in sentences] == ["Ann can't go.", "Bob went."] * 9
    assert sentences[0].spans == [(0, 3), (4, 6), (6, 9), (10, 12), (12, 13)]


def test_an_id_cannot_break_out_of_its_comment():
    assert written([tg.Document("a\n1\tb", "Hi")]).startswith("# newdoc id = a 1 b\n# newpar\n")


@pytest.mark.parametrize(
    ("misc", "text"),
    [
        ("CorrectSpaceAfter=No", "a ,"),
        ("SpaceAfter=None", "a ,"),
        ("CorrectSpaceAfter=Yes|SpaceAfter=No", "a,"),
    ],
)
def test_only_space_after_itself_joins_words(tmp_path, misc, text):
    (tmp_path / "a").write_text(f"1\ta\t_\tX\t_\t_\t_\t_\t_\t{misc}\n2\t,\t_\tX" + "\t_" * 6)
    assert [each.text for each in read_conllu(str(tmp_path / "a"), Decoding())] == [text]


@pytest.fixture
def read(tmp_path):
    def read(text, newlines="auto"):
        (tmp_path / "a.txt").write_text(text)
        sentences = read_tagged(str(tmp_path / "a.txt"), Decoding(), newlines)
        return [" ".join(map("{}/{}".format, each.words, each.tags)) for each in sentences]

    return read


@pytest.mark.parametrize("width", [25, 40, 60, 200])
def test_wrapped_text_gives_its_sentences(read, width):
    text = textwrap.fill(" ".join(SENTENCES), width, break_on_hyphens=False)
    assert read("Title/NN\n\n" + text, "join") == ["Title/NN", *SENTENCES]
    with pytest.warns(tg.TallygramWarning, match="do not seem to be sentences"):
        assert read(text) == SENTENCES
    assert read(text, "split") == text.splitlines()


@pytest.mark.parametrize(
    "lines", [["Title/NN", *SENTENCES], ["the/DT dog/NN", "a/DT cat/NN", "an/DT owl/NN"]]
)
def test_a_sentence_a_line_is_read_so_in_silence(read, lines):
    assert read("\n".join(lines)) == lines


@pytest.mark.parametrize(
    "lines",
    [
        ["ok/UH", "so/RB", "no/UH !/. see/VB you/PRP all/DT there/RB ./. bye/UH", "hi/UH"],
        ["Go/VB ./."] * 30 + textwrap.wrap(SENTENCES[3], 50),
    ],
)
def test_doubt_is_reported(read, lines):
    with pytest.warns(tg.TallygramWarning, match="each line is taken as a sentence"):
        assert read("\n".join(lines)) == lines


def test_the_textbooks_hmm_from_wrapped_text(cli):
    (cli.folder / "a.txt").write_text(WRAPPED)
    options = ["--method", "hmm", "-n", 2, "--newlines", "join"]
    assert cli.run("tagger", "train", "a.txt", *options, "-o", "t.tg") == (0, "", "")
    cli("tagger", "export", "t.tg", "-o", "tables")
    header, *rows = (
        (cli.folder / "tables/transition-relative-frequencies.csv").read_text().splitlines()
    )
    following = {row.split(",")[0]: header.split(",")[row.split(",").index("1.0")] for row in rows}
    assert following == {"<s>": "NNP", "NNP": "VB", "VB": "DT", "DT": "NN", "NN": ".", ".": "</s>"}
    assert "unknown way" in cli.error("tagger", "eval", "a.txt", "--newlines", "wrap")
