"""An index that is given as the input keeps its own options, unless others are asked for."""

import pytest

import tallygram as tg

RECORDS = [{"text": "Foxes don’t run.", "year": 1990}, {"text": "Dogs bark.", "year": 1991}]


@pytest.mark.parametrize("tokenizer", ["linguistic", tg.Tokenizer(), tg.Tokenizer(unify=False)])
@pytest.mark.parametrize("own", ["whitespace", "linguistic"])
def test_a_tokenizer_that_is_given_is_obeyed(tmp_path, own, tokenizer):
    index = tg.Index.build(RECORDS, tokenizer=own)
    index.save(tmp_path / "c.tg")
    for analyse in (
        lambda texts: tg.count(texts, tokenizer=tokenizer),
        lambda texts: tg.count(texts, tokenizer=tokenizer, group_by="year"),
        lambda texts: list(tg.count_batches(texts, tokenizer=tokenizer)),
        lambda texts: tg.list_documents(texts, tokenizer=tokenizer),
        lambda texts: list(tg.Corpus.from_texts(texts, tokenizer=tokenizer).vocabulary),
        lambda texts: list(tg.Index.build(texts, tokenizer=tokenizer).corpus.vocabulary),
    ):
        assert analyse(index) == analyse(tmp_path / "c.tg") == analyse(RECORDS)


def test_commands_use_the_indexs_tokenizer_unless_one_is_named(cli):
    tg.Index.build(RECORDS[:1], tokenizer="whitespace").save(cli.folder / "c.tg")
    assert cli("tokenize", "c.tg") == "Foxes don’t run.\n"
    assert cli("tokenize", "c.tg", "--lowercase") == "foxes don’t run.\n"
    assert cli("tokenize", "c.tg", "--tokenizer", "linguistic") == "Foxes do n't run .\n"
    for flags, tokens in ((), 3), (("--tokenizer", "linguistic"), 5):
        assert cli.rows("count", "c.tg", "--totals", *flags)[0]["tokens"] == tokens


def test_an_addition_warns_that_it_cannot_obey_a_tokenizer(cli):
    tg.Index.build(RECORDS, tokenizer="whitespace").save(cli.folder / "c.tg")
    adding = "index", "-", "-o", "c.tg", "--add"
    assert "ignored" not in cli.run(*adding, stdin="Owls.")[2]
    assert "ignored" in cli.run(*adding, "--tokenizer", "linguistic", stdin="Bats.")[2]


def test_an_index_of_an_index_keeps_its_options(cli):
    options = {"tokenizer": "words", "stem": False, "stop_words": ["run"], "ngrams": True}
    options["tagger"] = "lexicon"
    tg.build_index(RECORDS, cli.folder / "old.tg", **options)
    tg.build_index(RECORDS[:1], cli.folder / "right.tg", **options)
    cli("index", "old.tg", "--where", "year=1990", "-o", "new.tg")
    assert cli.rows("info", "new.tg") == cli.rows("info", "right.tg")
    new, right = cli.folder / "new.tg", cli.folder / "right.tg"
    assert tg.count(new, by="tag") == tg.count(right, by="tag")
    assert tg.Index.load(new)._contents.settings.tagger.method == "lexicon"

    flags = "--stem", "--no-annotate", "--no-ngrams", "--stop-words", "none"
    cli("index", "old.tg", "-o", "plain.tg", "--tokenizer", "linguistic", *flags)
    tg.build_index(RECORDS, right, stop_words=())
    assert cli.rows("info", "plain.tg") == cli.rows("info", "right.tg")
