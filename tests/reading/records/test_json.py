import json

import pytest

import tallygram as tg


@pytest.mark.parametrize(
    "content",
    [
        '{"text": "a",\n "id": 1}\n{"text": "b",\n "id": 2}',
        '\n\n{"id": 1,\n\n "n": [1,\n 2,\n 3],\n "text": "a"}\n{"text": "b"}',
        '{"text": "a"}{"text": "b"}',
        '{"rows": [{"text": "a"},\n{"text": "b"}]}',
        '{"users": [{"name": "Ann"}], "rows": [{"Text": "a"}, {"Text": "b"}]}',
    ],
)
def test_line_breaks_may_stand_anywhere(documents_in, small_pieces, content):
    assert [each.text for each in documents_in("a.json", content)] == ["a", "b"]


@pytest.mark.parametrize("first", ['{"text": "cut', '{"text":', '{"text": "a",', '{"text": "a"} b'])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_broken_first_line_is_still_one_line(documents_in, first, count):
    with pytest.warns(tg.TallygramWarning, match="skipped 1 bad line"):
        found = documents_in("a.jsonl", first + '\n{"text": "b"}' * count, on_error="skip")
    assert [each.text for each in found] == ["b"] * count


@pytest.mark.parametrize(
    ("record", "field", "text"),
    [
        ({"text": ["a", None, "", ["b"]]}, "text", "a\n\nb"),
        ({"text": []}, "text", ""),
        ({"turns": [{"say": "a"}, {"do": 1}, {"say": ["b"]}]}, "turns.say", "a\n\nb"),
        ({"x": {"turns": [{"parts": [{"say": "a"}]}]}}, "x.turns.parts.say", "a"),
    ],
)
def test_the_strings_of_a_list_are_paragraphs(documents_in, record, field, text):
    assert documents_in("a.jsonl", json.dumps(record), field=field)[0].text == text


def test_other_lists_are_explained(documents_in):
    with pytest.raises(tg.InputError, match=r"line 1: .*list of strings; .*one of role, say"):
        documents_in("a.jsonl", '{"text": [{"role": "a", "say": "b"}]}')
    with pytest.warns(tg.TallygramWarning, match="looks like a list of words"):
        documents_in("a.jsonl", '{"text": ["The", "ferry", "left", "."]}')


@pytest.mark.parametrize(
    ("value", "limit"),
    [("[" * 5000 + "]" * 5000, "200 levels"), ("9" * 5000, "4,300 digits")],
    ids=["depth", "digits"],
)
@pytest.mark.parametrize("layout", ['{"text": "a", "n": %s}', '[{"text": "a",\n"n": %s}]'])
def test_json_past_a_limit_names_it(documents_in, layout, value, limit):
    with pytest.raises(tg.InputError, match=rf"a\.json.* past the limit of {limit}"):
        documents_in("a.json", layout % value)


def test_a_list_of_texts_survives_an_index_and_a_filter(cli):
    (cli.folder / "a.jsonl").write_text('{"id": "d", "text": ["a cat", "a dog"]}')
    document = tg.Index.build(cli.folder / "a.jsonl").document("d")
    assert (document.text, document.fields["text"]) == ("a cat\n\na dog", ["a cat", "a dog"])
    tg.build_model(["a cat"], cli.folder / "m.tg", 2, "witten-bell")
    command = ["lm", "filter", "m.tg", "a.jsonl", "--max-perplexity", 1e9, "--add-field", "text"]
    assert "holds the text" in cli.run(*command)[2]
