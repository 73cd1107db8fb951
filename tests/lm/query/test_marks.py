"""`<s>`, `</s>` and `<unk>` in a text, and words that a tokenizer drops."""

import re
from itertools import pairwise
from pathlib import Path

import pytest
import sentencepiece
from hypothesis import given, strategies as st

import tallygram as tg

pytestmark = pytest.mark.filterwarnings("ignore:.*discounts:tallygram.errors.TallygramWarning")

SPEECH = r"\p{L}+(?:['’]\p{L}+)*"
TOKENIZERS = {
    **{name: {"scheme": name} for name in "linguistic whitespace letters words characters".split()},
    "speech": {"pattern": SPEECH, "lowercase": True},
    "anything": {"pattern": r"\S+"},
    "function": {"function": lambda line: re.findall(r"\w+", line)},
    "normalized": {"scheme": "letters", "normalize": "ccnet"},
}
LINES = ["Open the <unk> now.", "yes, i think so", "<unk> is it", "stop"]
MARKED = "".join(f"<s> {line} </s>\n" for line in LINES)
OLD_MODEL = Path(__file__).parents[2] / "fixtures/extended/pattern-0.2.tg"


@pytest.mark.parametrize("name", TOKENIZERS)
def test_marked_text_trains_and_scores_as_plain_text_does(tmp_path, name):
    tokenizer = tg.Tokenizer(**TOKENIZERS[name])
    (tmp_path / "text.txt").write_text(MARKED)
    with pytest.warns(tg.TallygramWarning, match="left out the <s>"):
        tg.build_model(tmp_path / "text.txt", tmp_path / "m.tg", tokenizer=tokenizer)
    marked = tg.load(tmp_path / "m.tg", tokenizer=tokenizer.function)
    plain = tg.lm.train(LINES, tokenizer=tokenizer)
    assert list(marked.vocabulary) == list(plain.vocabulary)
    assert not {"unk", "<", "/"} & set(marked.vocabulary)
    for line in LINES:
        assert marked.score(f"<s> {line} </s>") == marked.score(line) == plain.score(line)
    assert marked.evaluate(tmp_path / "text.txt") == plain.evaluate(LINES)
    assert marked.evaluate(LINES).oov == 2


def test_a_subword_model_is_given_the_text_between_marks(manual, tmp_path):
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(manual[:200]),
        model_prefix=tmp_path / "sp",
        vocab_size=200,
        minloglevel=2,
    )
    words = tg.Tokenizer(f"sentencepiece:{tmp_path}/sp.model").words
    assert words("<s> a name <unk> it </s>") == [
        *("<s>", *words("a name"), "<unk>", *words("it"), "</s>")
    ]
    ccnet = tg.Tokenizer(f"sentencepiece:{tmp_path}/sp.model", normalize="ccnet")
    library = sentencepiece.SentencePieceProcessor(f"{tmp_path}/sp.model")
    assert ccnet.words("a <s> b") == library.encode("a <s> b", out_type=str)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<s> One. </s> <s> two </s>", ["<s> One. </s>", "<s> two </s>"]),
        ("<s> one, </s>\n<s> two </s>", ["<s> one, </s>", "<s> two </s>"]),
        ("It was <s>bad</s> good. Yes.", ["It was <s>bad</s> good.", "Yes."]),
        ("<s> </s>", ["<s> </s>"]),
    ],
)
def test_marks_stay_with_their_sentences(text, expected):
    assert tg.sentences(text) == expected


@given(
    st.lists(
        st.lists(st.sampled_from([*"<s> </s> <unk> <UNK> a é 4 . < s>".split(), " ", "\n"])).map(
            "".join
        ),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([{"scheme": "letters"}, {"scheme": "characters"}, {"pattern": r"[^.\n]+"}, {}]),
)
def test_every_mark_is_one_token_in_its_own_document(texts, options):
    tokenizer, mark = tg.Tokenizer(**options), "<(?:/?s|unk|UNK)>"
    for text in texts:
        tokens = tokenizer.tokenize(text)
        assert all(one.start < one.end <= two.start for one, two in pairwise(tokens))
        found = [(each.start, each.end) for each in tokens if re.fullmatch(mark, each.text)]
        assert found == [match.span() for match in re.finditer(mark, text)]
    together = tg.Corpus.from_texts([*texts, "a"], tokenizer=tokenizer)
    sizes = together.sentence_offsets[together.document_offsets]
    assert (sizes[1:-1] - sizes[:-2]).tolist() == [len(tokenizer.tokenize(t)) for t in texts]


def test_a_released_model_splits_as_it_did(tmp_path):
    tg.load(OLD_MODEL).save(tmp_path / "again.tg")
    for model in map(tg.load, (OLD_MODEL, tmp_path / "again.tg")):
        assert model.tokenizer.words("<s> call <unk> ten </s>") == "s call unk ten s".split()
        assert model.score("call room ten") == pytest.approx(-3.345096, abs=1e-5)


@pytest.mark.parametrize("name", ["speech", "letters", "function", "normalized", "released"])
def test_a_dropped_word_costs_as_an_unknown_one_in_rescoring(name):
    if name == "released":
        model = tg.load(OLD_MODEL)
    else:
        options = TOKENIZERS[name]
        if name == "function":
            options = {"function": lambda line: re.findall("[a-z]+", line)}
        model = tg.lm.train(["call room ten", "call the room"], tokenizer=tg.Tokenizer(**options))
    alike = {
        "call 4 4 room 9 ten": "call zz zz room zz ten",
        "12": "zz",
        "call - room, ten": "call room ten",
    }
    if name not in ("function", "normalized"):
        alike["call room9 $3.50"] = "call room zz zz"
    scores = {each["text"]: each["lm_log10"] for each in tg.lm.rescore(model, list(alike))}
    assert scores == pytest.approx({text: model.score(same) for text, same in alike.items()})
    assert tg.lm.rescore(model, []) == []
