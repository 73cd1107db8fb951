"""Annotated text, lists and models read alike, however they were typed or saved."""

import gzip

import pytest

import tallygram as tg
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._conllu import read_conllu
from tallygram.reading.lists._tagged import read_iob, read_tagged
from tallygram.reading.lists._word_lists import read_words
from tallygram.spelling._evaluate import read_pairs
from tallygram.tagging.names._gazetteer import read_names
from tallygram.topics._topic_tables import read_table

CONLLU = "# text = Café ouvert\n1 Café _ NOUN NN _ _ _ _ _\n2 ouvert _ ADJ JJ _ _ _ _ _\n"
ARPA = "\\data\\\nngram 1=4\n\n\\1-grams:\n-1 <unk>\n-99 <s>\n-1 </s>\n-0.5 café\n\n\\end\\\n"
XML = '<tags>\n<topic name="café"><term name="bean" score="2"/></topic>\n</tags>\n'


def tagged(path):
    return [list(zip(s.words, s.tags, strict=True)) for s in read_tagged(path, Decoding())]


def iob(path):
    return [list(zip(s.words, s.tags, strict=True)) for s in read_iob(path, Decoding())]


def conllu(path):
    return [(sentence.text, sentence.spans) for sentence in read_conllu(path, Decoding())]


def pairs(path):
    return read_pairs(path, Decoding())


def counts(path):
    found = tg.lm.CountsFile(path, tokenizer="whitespace")
    return [
        (found._listed.types.spell(rows.ravel()), n.tolist()) for rows, n in found._listed._rows
    ]


def topics(path):
    return read_table(path).names


@pytest.fixture
def saved(tmp_path):
    def saved(data, name="f.txt"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return str(tmp_path / name)

    return saved


@pytest.mark.filterwarnings("ignore:.*a guess")
@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (conllu, CONLLU, [("Café ouvert", [(0, 4), (5, 11)])]),
        (tagged, "Café/NN ./.\nOui/UH\n", [[("Café", "NN"), (".", ".")], [("Oui", "UH")]]),
        (iob, "Zoé B-PER\nrit O\n\nOui O\n", [[("Zoé", "B-PER"), ("rit", "O")], [("Oui", "O")]]),
        (read_names, "Zoé\tPER\nAcme\tORG\n", {"Zoé": ("PER", None), "Acme": ("ORG", None)}),
        (pairs, "cafe\tcafé\nteh\tthe\n", [("cafe", "café"), ("teh", "the")]),
        (read_words, "café\nthe\n", ["café", "the"]),
        (counts, "café\t3\nthe\t2\n", [(["café", "the"], [3, 2])]),
        (lambda path: tg.load(path).score("café"), ARPA, -1.5),
        (topics, XML, ["café"]),
    ],
    ids=range(9),
)
def test_encodings_and_line_ends_change_nothing(saved, read, text, expected):
    for data in (
        *(text.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(text.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        *(text.rstrip() + end for end in ("", "\r\n\x1a", "\x1a\x1a", "\n\n \n")),
        gzip.compress(text.encode("utf-16")),
    ):
        assert read(saved(data)) == expected, data


@pytest.mark.parametrize("between", ["", "\n", "\ufeff"])
def test_joined_conllu_files_keep_their_sentences(saved, between):
    bare = "1-2 du _ _ _ _ _ _ _ _\n1 de _ ADP IN _ _ _ _ _\n2 le _ DET DT _ _ _ _ _\n"
    path = saved(between.join([CONLLU, CONLLU, bare.replace(" ", "\t")]))
    assert [text for text, _ in conllu(path)] == ["Café ouvert", "Café ouvert", "du"]
    assert list(map(len, tagged(path))) == [2, 2, 2]


def test_joined_numbered_iob_files_keep_their_sentences(saved):
    assert iob(saved("1\tAnn\tB-PER\t-\n" * 2)) == [[("Ann", "B-PER")]] * 2


@pytest.mark.parametrize("read", [tagged, iob])
@pytest.mark.parametrize(
    "text",
    [
        'Zoé\tB-PER\n,\tO\n\n"\tO\n#\tO\n',
        '# by me\nZoé   B-PER\r, O\r\n\n" O\n# O',
        'Word\tTag\t\nZoé\tB-PER\t\n","\tO\t\n\t\t\n""""\tO\t\n#\tO\t\n',
        'sep=;\nMy tags;\n;\nTOKEN;Label\nZoé;B-PER\n,;O\n;\n"""";O\n#;O\n',
        'Zoé,B-PER\n",",O\n,\n"""",O\n#,O\n',
        '"Zoé"\t"B-PER"\n","\t"O"\n\n""""\t"O"\n"#"\t"O"\n',
        'tag\tword\nB-PER\tZoé\nO\t,\n\nO\t"\nO\t#\n',
    ],
    ids=range(7),
)
def test_columns_of_tags_read_alike(saved, read, text):
    assert read(saved(text)) == [[("Zoé", "B-PER"), (",", "O")], [('"', "O"), ("#", "O")]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.txt", "Acme, Inc.\torganisation\n\nZorb\tLOC\tvillage\n"),
        ("f.txt", 'Our names\n\nName\tType\tKind\n"Acme, Inc."\tORG\t\nZorb\tLOC\tvillage\n'),
        ("f.txt", 'Type,Name\nORG,"Acme, Inc."\nLOC,Zorb,village\n'),
        ("f.csv", "sep=;\nAcme, Inc.;ORG;\n;;\n\ufeffZorb;LOC;village\n"),
        ("f.tsv", "kind\tseen\ttype\tname\n\t1\tORG\tAcme, Inc.\nvillage\t2\tLOC\tZorb\n"),
        ("f.csv", '"Acme, Inc.", ORG\nZorb, LOC, village\n'),
    ],
)
def test_gazetteers_read_alike(saved, name, text):
    assert read_names(saved(text, name)) == {
        "Acme, Inc.": ("ORG", None),
        "Zorb": ("LOC", "village"),
    }


@pytest.mark.parametrize(
    "text",
    [
        "# mine\nteh\tthe\t12\n\n\tcafe\t\tcafé\n",
        'Spelling test;\n"Misspelling";"Correction"\n"teh";"the"\n;\n"cafe";"café"\n',
        "id,correct,wrong\n1,the,teh\n2,café,cafe\n",
        "teh    the\ncafe café\n",
    ],
)
def test_spelling_pairs_read_alike(saved, text):
    assert pairs(saved(text)) == [("teh", "the"), ("cafe", "café")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.txt", "# mine\ncafé e.g.\n\ufeffthe\n"),
        ("f.txt", "café, e.g., the\n"),
        ("f.txt", "café 0\ne.g. 1\nthe 2\n"),
        ("f.txt", "ngram\tcount\ncafé\t9\ne.g.\t5\nthe\t2\n"),
        ("f.csv", 'Stop words\n"café"\n"e.g."\n\n"the"\n'),
        ("f.csv", "sep=;\nMy list;\n;\nNote;Word\nx;café\n;e.g.\ny;the\n"),
        ("f.csv", "café,9\ne.g.,5\nthe,2\n"),
        ("f.csv", "café,e.g.,the"),
        ("f.csv", 'My list\n""\nWord\ncafé\ne.g.\nthe\n'),
    ],
)
def test_word_lists_read_alike(saved, name, text):
    assert read_words(saved(text, name)) == ["café", "e.g.", "the"]


def test_a_plain_word_list_is_taken_as_it_is(saved):
    words = ["word", ",", '"a,b"', "1,000,000", "#", "7"]
    assert read_words(saved("\n".join(words))) == words


def test_counts_may_have_a_title_and_another_header(saved):
    assert counts(saved("My counts\n\nWord\tFrequency\nthe\t2\n")) == [(["the"], [2])]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_xml_is_in_its_declared_code_page_unless_it_was_saved_as_utf8(saved, encoding):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + XML.replace("café", "я")
    assert topics(saved(text.encode(encoding))) == ["я"]


def test_a_table_can_come_through_a_pipe(cli):
    assert cli.rows("topics", "list", "--model", "-", stdin=XML)[0]["topic"] == "café"


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.mark.parametrize(
    ("read", "data", "message"),
    [
        (topics, f'<!DOCTYPE t [<!ENTITY e0 "a">{BOMB}]><t>&e12;</t>', "entities are not read"),
        (topics, f"<!DOCTYPE t [{BOMB}]><t/>".encode("utf-16"), "entities are not read"),
        (topics, '<!DOCTYPE t SYSTEM "t.dtd">' + XML.replace("é", "&eacute;"), "&eacute;"),
        (topics, f'<!DOCTYPE t [<!ATTLIST a b CDATA "{"x" * 2000}">]><t/>', "declares too much"),
        (topics, "<a>" * 201, "line 1: elements are nested more than 200 deep"),
        (topics, XML.replace("café", "R&D"), "line 2: broken XML .*&amp;"),
        (read_names, "Smith, John\nLee, Ann\n", "line 1: expected a name, a tab"),
        (pairs, '{"text": "teh", "errors": []}\n', r"this is JSON.*\.jsonl"),
        (pairs, "teh\tthe\n\tcafé\n", "line 2: expected a misspelling"),
        (counts, "ngram,count\nthe cat,2\n", "line 1: .*not read from CSV"),
        (tagged, "My tags\n\na\tDT\nb\tNN\n", "line 1: .*not 'My tags'"),
        (counts, "a 999999999999999999\n" * 19, r"add up to over 2\^63"),
        (tg.load, ARPA.replace("café", "café 400"), "backoff weight, 400, is no log10 value"),
        (iob, "Ann B-PER\nLee PER\n", "line 2: .*not 'Lee PER'"),
        (tagged, "a\tDT\tx\nb\tNN\ty\n", "line 1: expected a word, a tab and a tag"),
    ],
    ids=range(15),
)
def test_what_is_unclear_is_refused(saved, read, data, message):
    with pytest.raises(tg.InputError, match=rf"f\.txt.*{message}"):
        read(saved(data))


def test_a_marked_error_must_be_within_its_text(saved):
    path = saved('{"id": 7, "Text": "teh", "Errors": [[1, 4, "the"]]}', "f.jsonl")
    with pytest.raises(tg.InputError, match=r"f\.jsonl, id 7: the error at \[1, 4\] is not"):
        tg.Speller.load().evaluate(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("l.txt", "fox JJ\nword tags\nhen NN\n"),
        ("l.txt", "Word\tTags\nfox\tJJ NN\n"),
        ("l.csv", "Our lexicon\n\nword;tag\nfox;JJ;NN\n"),
    ],
)
def test_a_lexicon_may_be_a_sheet_with_a_header(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert tg.Tagger.load(tmp_path / name).tag_tokens([["fox", "word"]])[0].tags == ["JJ", "NN"]
