import csv
import io

import pytest
from hypothesis import given, strategies as st

import tallygram as tg


@pytest.mark.parametrize(
    "table",
    [
        "sender,kind,body\nAnn,text,The ferry left.\nBob,image,A photo\nAnn,text,It came back.\n",
        "sender;kind;body\nBob;image;A photo\nAnn;Text;hello\n",
        "kind,body\ntext,hello\nimage,a photo\n",
        "kind,body\n\ntext,The ferry left.\n",
        ",kind,body\n0,text,hello\n",
        "Chat\n\nsender,kind,body,note\nAnn,text,hello,\n",
        'id,body\n1,"Some\ntext\nhere"\n',
    ],
)
def test_a_cell_that_says_text_is_no_header(documents_in, table):
    with pytest.raises(tg.InputError, match=r"no column is named 'text' .*body"):
        documents_in("a.csv", table)


@pytest.mark.parametrize(
    "title",
    ["Survey, second wave\n", "Exported,today\nBy,Ann\n\n", "Survey,\n", "sep=,\n", "A;B;C\n"],
)
def test_a_title_may_stand_above_the_header(documents_in, title):
    assert [each.text for each in documents_in("a.csv", title + "who,text\nAnn,hi\n")] == ["hi"]


def test_a_named_column_may_be_in_a_second_row_of_titles(documents_in):
    with pytest.warns(tg.TallygramWarning, match="row 2 is taken for the header"):
        (document,) = documents_in("a.csv", "Q1,Q2\nName,Why?\nAnn,Because\n", field="Why?")
    assert document.text == "Because"


@pytest.mark.parametrize(
    ("cell", "labels"),
    [
        ("['sea', 'boats, small']", ("sea", "boats, small")),
        ('["caf\\u00e9","a"]', ("café", "a")),
        ("['sea' 'boats']", ("sea", "boats")),
        ("[\"it's\", 'a\\'b']", ("it's", "a'b")),
        ("('sea',)", ("sea",)),
        ('c("sea", "boats")', ("sea", "boats")),
        ("[3, 14]", ("3", "14")),
        ("{sea,boats}", ("sea", "boats")),
        ("[]", ()),
        ("[a] b; c", ("[a] b", "c")),
    ],
)
def test_labels_may_be_a_printed_list(documents_in, cell, labels):
    csv.writer(table := io.StringIO()).writerows([["text", "labels"], ["a", cell]])
    assert documents_in("a.csv", table.getvalue())[0].labels == labels


def test_one_label_is_not_split(documents_in):
    found = documents_in("a.csv", 'text,label\na,"b, c"\nd,[removed]\n')
    assert [each.labels for each in found] == [("b, c",), ("[removed]",)]


@pytest.mark.parametrize("delimiter", ",;\t")
@given(
    texts=st.lists(st.text('a ,;"\n', min_size=1).map("x{}x".format), min_size=1, max_size=4),
    space=st.sampled_from(["", " ", "  "]),
)
def test_spaces_may_follow_a_closing_quote(documents_in, delimiter, texts, space):
    cells = ['"' + text.replace('"', '""') + '"' + space for text in texts]
    rows = [delimiter.join([cell, "1", cell]) + "\n" for cell in cells]
    found = documents_in("a.csv", delimiter.join(["text", "n", "again\n"]) + "".join(rows))
    assert [(each.text, each.fields["again"]) for each in found] == [(t, t) for t in texts]


@pytest.mark.parametrize(("name", "delimiter"), [("a.tsv", "\t"), ("a.csv", ","), ("a.csv", ";")])
def test_r_writes_row_names_and_backslashes(documents_in, name, delimiter):
    table = '"text"|"year"\n"1"|"A \\"big\\" ferry"|1950\n"2"|"It\nleft"|1951\n'
    found = documents_in(name, table.replace("|", delimiter))
    assert [dict(each.fields) for each in found] == [
        {"text": 'A "big" ferry', "year": "1950"},
        {"text": "It\nleft", "year": "1951"},
    ]
    assert documents_in(name, f'"text"\n"1"{delimiter}"a"\n')[0].text == "a"


def test_row_names_are_guessed_aloud_or_not_at_all(documents_in):
    with pytest.warns(tg.TallygramWarning, match="taken for a row name"):
        assert documents_in("a.tsv", "text\tyear\n1\ta\t1950\n")[0].text == "a"
    with pytest.raises(tg.InputError, match="line 2: 3 cells where the header has 2"):
        documents_in("a.csv", "n,text\n1,a, and b\n")
    assert documents_in("a.tsv", '"n"\t"text"\n"1"\t"a"\t\n')[0].text == "a"


def test_a_cell_past_the_limit_names_it(documents_in, monkeypatch):
    monkeypatch.setattr("tallygram.reading.records._csv.LONGEST_LINE", 100)
    usual = csv.field_size_limit(100)
    try:
        with pytest.raises(tg.InputError, match="line 2: a cell is over the limit of 100 char"):
            documents_in("a.csv", "id,text\n1," + "a" * 200)
    finally:
        csv.field_size_limit(usual)
