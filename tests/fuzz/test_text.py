"""Odd text, and bytes that are no text at all, through each kernel that reads them."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import tallygram as tg
from tallygram.compat import kenlm
from tallygram.corpus.vocabulary._intern import Interner
from tallygram.lm.arpa._read_fast import parse_lines
from tallygram.reading.core._blocks import Block
from tallygram.text.tokenizer._schemes import NEWLINES, SCHEMES as ALL_SCHEMES, split_block
from tallygram.text.tokenizer._spans import join_spans, kinds_of

pytestmark = pytest.mark.filterwarnings("ignore:the .* is for English")

SCHEMES = [name for name, scheme in ALL_SCHEMES.items() if scheme.split]
FIXTURES = Path(__file__).parents[1] / "fixtures"

# What the tokenizer's rules look for, whole and in part, and the characters that bend them.
PIECES = [
    *"a I é ß İ ǅ x The the teh Mr Dr. U.S. e.g. No. etc n't can't cannot gonna 's l' qu' -t-il"
    " z.B. 1 3. 12 1,000 3.5 1e-5 10km 5% $ 1st 12:30 2020-01-02 +1 (555) http:// https://a.b/c"
    " www. .com a@b.co @ # #tag :-) :) <3 <unk> <unk <s> </s> &amp; & . .. ... … ! ? , ; : ' ’ \" “"
    " ” « » ( ) [ ] < > - -- --- _ * / \\ • `"
    " 。 中 あ 한 ᄀ ᅡ ᆨ क ् ष 👩 🏽 🇫 ❤ ▁ Paris John Smith".split(),
    *[" "] * 12,
    *"\n\n\n\r\t\0\x0b\x1f\x85\xa0\xad\u0301\u0600\u200b\u200d\u2028\u202f\u20e3\ufe0f\ufeff",
    *("\r\n", "\n\n", "\ud800", "\U0010ffff"),
]
NUMBERS = [*"0 1 -1 -0.5 . - + e E e- e+9 e99999 -inf inf nan 9999999999".split(), *" \t\n\n\r\0a"]


def odd_text(draw, pieces=PIECES):
    """A few kinds of piece at a time, so that rare neighbours meet; some in long runs."""
    chosen = [*draw.sample(pieces, draw.choice([1, 3, 8, 20])), chr(draw.randrange(0x110000))]
    return "".join(
        draw.choice(chosen) * (draw.choice([2, 17, 49, 300]) if draw.random() < 0.03 else 1)
        for _ in range(draw.choice([0, 1, 2, 3, 5, 10, 40, 100]))
    )


def odd_bytes(draw, pieces=PIECES):
    """In an allocation of just their size: a `bytes` has a NUL that would hide a read too far."""
    data = bytearray(odd_text(draw, pieces).encode(errors="surrogatepass"))
    for _ in range(draw.choice([0, 0, 1, 5])):
        at = draw.randint(0, len(data))
        data[at : at + draw.choice([0, 1, len(data)])] = draw.randbytes(draw.randrange(3))
    return np.frombuffer(data, np.uint8).copy()


def any_tokenizer(scheme, draw):
    return tg.Tokenizer(
        scheme,
        language=draw.choice(["en", "en", "fr", "de", "sv", "is", "es"]),
        lowercase=draw.random() < 0.5,
        newlines=draw.choice(NEWLINES),
        pattern=draw.choice([r"\X", r"\w*", r"(?s).{3}"]) if scheme == "regex" else None,
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_tokens_are_slices_of_the_text_in_order(scheme, cases):
    for _, draw in cases:
        tokenizer, texts = any_tokenizer(scheme, draw), [odd_text(draw) for _ in range(4)]
        found = [tokenizer.tokenize(text) for text in texts]
        for text, tokens in zip(texts, found, strict=True):
            assert all(0 <= token.start < token.end <= len(text) for token in tokens)
            assert all(first.end <= second.start for first, second in pairwise(tokens))
        # Documents lie end to end in a block, and must not affect each other there.
        corpus = tg.Corpus.from_texts(texts, tokenizer=tokenizer)
        sizes = np.diff(corpus.sentence_offsets[corpus.document_offsets])
        assert sizes.tolist() == list(map(len, found))


@pytest.mark.parametrize("scheme", [scheme for scheme in SCHEMES if scheme != "regex"])
def test_scanners_stay_within_any_bytes_cut_anywhere(scheme, cases):
    for _, draw in cases:
        tokenizer = any_tokenizer(scheme, draw)
        for data in (odd_bytes(draw) for _ in range(10)):
            cuts = [draw.randint(0, len(data)) for _ in range(draw.choice([0, 0, 1, 6]))]
            edges = np.array([0, *sorted(cuts), len(data)])
            block = Block(data, edges[:-1].copy(), edges[1:].copy(), list)
            spans = split_block(tokenizer, block)
            assert (np.diff([0, *spans.bounds.tolist(), len(data)]) >= 0).all()
            ids = Interner().add(data, spans.bounds)
            assert len(kinds_of(block, spans)) == len(ids) == spans.sentences[-1]
            assert join_spans(data, spans.bounds).count(b"\n") == len(ids)


@pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")
def test_a_file_of_any_bytes_is_read_in_small_blocks_or_refused(cases, small_pieces, tmp_path):
    path = tmp_path / "odd.txt"
    for _, draw in cases:
        path.write_bytes(b"\n".join(odd_bytes(draw).tobytes() for _ in range(4)))
        try:
            corpus = tg.Corpus.read(
                path,
                tokenizer=any_tokenizer(draw.choice([*SCHEMES]), draw),
                lines=draw.random() < 0.5,
                encoding=draw.choice(["utf-8", "utf-8", "latin-1"]),
                encoding_errors="replace",
            )
        except tg.InputError as error:
            assert path.name in str(error)
        else:
            assert sum(map(len, corpus.sentences())) == corpus.n_tokens


def test_arpa_lines_of_any_bytes_are_parsed_within_their_room(cases):
    for _, draw in cases:
        for data in (odd_bytes(draw, NUMBERS) for _ in range(20)):
            order = draw.choice([1, 1, 2, 5])
            room = len(data) // (2 * order + 2) + 2
            spans, (log10, backoffs) = (
                np.empty(2 * order * room, np.uint32),
                (np.empty(room, np.float32) for _ in range(2)),
            )
            size, bad = parse_lines(data, order, spans, log10, backoffs)
            assert bad < len(data)
            assert (spans[: 2 * order * size] <= len(data)).all()
            assert (log10[:size] < np.inf).all()


def test_a_language_model_scores_any_text_alike_by_every_path(cases):
    path = FIXTURES / "language-model-1.tg"
    model, stand_in = tg.load(path, tokenizer="whitespace"), kenlm.Model(path)
    for _, draw in cases:
        text = odd_text(draw, [*PIECES, *["red ", " fox"] * 9])
        assert model.score(text) == pytest.approx(model.score_documents([text])[0].log10, 1e-5)
        assert sum(model.predict(text)["probability"]) <= 1.0001
        data = odd_bytes(draw).tobytes()
        steps = [log10 for log10, *_ in stand_in.full_scores(data)]
        assert stand_in.score(data) == pytest.approx(sum(steps), 1e-3)


@pytest.mark.parametrize("name", ["english", "hmm", "lexicon"])
def test_every_token_of_any_text_gets_a_tag(name, cases):
    tagger = tg.Tagger.load(name)
    for _, draw in cases:
        text = odd_text(draw)
        assert sum(len(each.tags) for each in tagger.tag(text)) == len(tg.tokenize(text))
        tokens = list(filter(None, (odd_text(draw) for _ in range(3))))
        assert len(tagger.tag_tokens([tokens])[0].upos) == len(tokens)


def test_names_in_any_text_are_slices_of_it(cases):
    for _, draw in cases:
        text = odd_text(draw, [*PIECES, *["John Smith ", " in Paris", "Dr. "] * 9])
        for entity in tg.entities(text):
            assert len(text[entity.start : entity.end]) == len(entity.text) > 0
        assert tg.is_person(text) in (True, False)


@pytest.mark.parametrize("method", ["channel", "norvig"])
def test_edits_of_any_text_are_in_order_and_within_it(method, cases):
    speller = tg.Speller.load()
    for _, draw in cases:
        text = odd_text(draw)
        edits = speller.fix(text, method=method, real_words=True).edits
        ends = [0, *(end for edit in edits for end in edit[:2]), len(text)]
        assert ends == sorted(ends)
        assert len(speller.suggest(text[: draw.choice([3, 47, 48, 49])], method=method)) <= 5
