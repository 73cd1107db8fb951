import pytest

import tallygram as tg
from tallygram.reading._source_of import source_of
from tallygram.text.tokenizer import _stream

TEXT = "Él isn't here. Dogs were\nrunning.\n\nThe end"


def test_tokenize_prints_a_sentence_a_line(cli):
    assert cli("tokenize", "-", stdin=TEXT) == "Él is n't here .\nDogs were running .\nThe end\n"
    assert (
        cli("tokenize", "-", "--max-tokens", 6, "--lowercase", stdin=TEXT)
        == "él is n't here .\ndogs\n"
    )
    assert cli("tokenize", "-", "--language", "fr", stdin="J'ai 9 812 ans") == "J' ai 9▁812 ans\n"
    assert cli("tokenize", "-", "--pattern", "[A-Z]", stdin=TEXT) == "D\nT\n"


def test_tokenize_gives_offsets_in_characters(cli):
    lines = (
        '{"id": "a", "text": "Él ran. Go"}\n{"id": "b", "text": ""}\n{"id": "c", "text": " é"}\n'
    )
    assert cli.rows("tokenize", "-", stdin=lines) == [
        {"id": "a", "sentences": [[[0, 2], [3, 6], [6, 7]], [[8, 10]]]},
        {"id": "b", "sentences": []},
        {"id": "c", "sentences": [[[1, 2]]]},
    ]
    table = cli("tokenize", "-", "--format", "tsv", "--max-tokens", 1, stdin=lines)
    assert (
        table == "id\tsentence\tstart\tend\tkind\ttext\na\t0\t0\t2\tword\tÉl\nc\t0\t1\t2\tword\té\n"
    )


@pytest.mark.parametrize("limit", [None, 0, 23])
def test_a_file_in_many_blocks_has_the_offsets_of_the_whole(tmp_path, small_pieces, limit):
    text = "Él ran far. Go on.\n\n" * 20
    (tmp_path / "long.txt").write_text(text, "utf-8")
    pieces = list(_stream.tokenize_blocks(source_of(tmp_path / "long.txt"), tg.Tokenizer(), limit))
    expected = tg.tokenize(text, max_tokens=limit)
    rows = [row for piece in pieces for row in _stream.token_table(piece)]
    assert [(r.text, r.start, r.end, r.kind, r.sentence) for r in rows] == expected
    [[document]] = _stream.span_tables(pieces)
    assert [span for s in document.sentences for span in s] == [[t.start, t.end] for t in expected]


def test_stem_with_users_lists(cli):
    (cli.folder / "mine.txt").write_text("# My words\r\nDogs\r\n", "utf-16")
    assert cli("stem", "-", stdin=TEXT) == "él is n't here .\ndog were run .\nthe end\n"
    stops = "--stop-words", "en", "--stop-words", "mine.txt"
    assert (
        cli("stem", "-", *stops, "--tokenizer", "letters", stdin="The dogs were running.")
        == "run\n"
    )
    assert cli.rows("stem", "-", *stops, stdin="The Runs") == [
        {"id": "stdin", "word": "Runs", "stem": "run"}
    ]
    assert cli("tokenize", "-", "--abbreviations", "mine.txt", stdin="Dogs. Run") == "Dogs. Run\n"


def test_a_sentence_model_is_trained_measured_and_used(cli, data):
    gold = data / "ud-icelandic-modern/is_modern-ud"
    cli("sentences", "train", f"{gold}-train.conllu.gz", "--language", "is", "-o", "is.tg")
    [before] = cli.rows("sentences", "eval", f"{gold}-dev.conllu.gz", "--language", "is")
    [after] = cli.rows("sentences", "eval", f"{gold}-dev.conllu.gz", "--sentence-model", "is.tg")
    assert after["sentences"] > before["sentences"] + 0.05
    assert cli.rows("info", "is.tg")[0]["kind"] == "sentence model"
    assert "a language model is needed" in cli.error("lm", "predict", "is.tg", "a")
