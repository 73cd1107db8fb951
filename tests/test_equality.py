"""Public objects are equal only if all that a user can see of them is."""

import copy
import dataclasses
import json
import pickle

import pytest

import tallygram as tg

CONLLU = "1\tran\t{}\tVERB\tVBD\t_\t0\troot\t_\t_\n\n"


def test_tables_are_equal_only_with_the_same_columns():
    assert tg.Table(a=[1]) == tg.Table(a=(1,)) == [(1,)]
    assert tg.Table(a=[1]) != tg.Table(b=[1])
    assert tg.Table(a=[1], b=[1]) != tg.Table(b=[1], a=[1])
    assert tg.Table(a=[]) != tg.Table(b=[])
    assert tg.Table() == tg.Table() == []
    assert tg.count("tea") != tg.Table(word=["tea"], count=[1])


@pytest.mark.parametrize(
    "options",
    [
        {"unify": False},
        {"scheme": "words"},
        {"lowercase": True},
        {"language": "de"},
        {"abbreviations": ["approx."]},
        {"pattern": "a"},
        {"newlines": "split"},
        {"normalize": "ccnet"},
        {"function": str.split},
        {"keep_hyphens": True},
    ],
    ids=lambda options: next(iter(options)),
)
def test_every_option_makes_another_tokenizer(options):
    assert tg.Tokenizer(**options) != tg.Tokenizer()
    assert len({tg.Tokenizer(**options), tg.Tokenizer(**options), tg.Tokenizer()}) == 2


def test_a_document_has_only_its_public_fields(tmp_path):
    made = tg.Document("a", "Tea.", "food", {"year": 1990})
    public = {"id": "a", "text": "Tea.", "labels": ("food",), "fields": {"year": 1990}}
    assert dataclasses.asdict(made) == public
    assert tg.Document(**public) == made
    (tmp_path / "a.jsonl").write_text('{"text": "Tea."}\n')
    (tmp_path / "b.html").write_text("<p>Tea.</p>")
    (tmp_path / "c.conllu").write_text(CONLLU.format("run"))
    documents = list(tg.Documents(tmp_path))
    assert len(documents) == 3
    for document in [*documents, *tg.Index.build(documents[:2])]:
        assert list(json.loads(json.dumps(dataclasses.asdict(document)))) == list(public)


def test_a_documents_annotation_is_compared_and_copied(tmp_path):
    read = []
    for lemma in ("run", "rin"):
        (tmp_path / "a.conllu").write_text(CONLLU.format(lemma))
        read += tg.Documents(tmp_path / "a.conllu")
    first, second = read
    assert dataclasses.asdict(first) == dataclasses.asdict(second)
    assert first != second
    copies = copy.deepcopy(first), pickle.loads(pickle.dumps(first)), dataclasses.replace(first)
    assert [each.annotation["lemma"] for each in copies] == [["run"]] * 3
    assert list(copies) == [first] * 3
