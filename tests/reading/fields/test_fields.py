"""Documents' fields choose them, group them, and are shown beside results."""

import json
from collections import Counter

import pytest
from hypothesis import given, strategies as st
from scipy import stats

import tallygram as tg

SURVEY = """id,text,topic,year,day
a,The bus was late and the bus was full,transport,2021,2021-03-04
b,The doctor was kind,health,2021,5 March 2021
c,The bus fare is high,transport,999,2022/01/01 10:30
d,The nurse was kind and the doctor was late,Health,,
"""


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "survey.csv").write_text(SURVEY)
    return tmp_path / "survey.csv"


@pytest.fixture
def essays(tmp_path):
    for name, text in {
        "old/1901/a.txt": "fog fog",
        "old/1902/b.txt": "fog rain",
        "new/2001/c.md": "sun",
    }.items():
        (tmp_path / "essays" / name).parent.mkdir(parents=True)
        (tmp_path / "essays" / name).write_text(text)
    return tmp_path / "essays"


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("year>=1950", "ab"),
        ("year < 1950", "c"),
        ("year=2021.0", "ab"),
        ("year!=2021", "cd"),
        ("year=", "d"),
        ("topic=health", "bd"),
        ("topic>'i'", "ac"),
        ("day<=2021", "ab"),
        ("day>2021-03-04", "bc"),
        ("day=2021-03", "ab"),
        ("day>2022-01-01T10:00", "c"),
        ("day:decade=2020", "abc"),
        (["year=2021", "topic!=health"], "a"),
    ],
)
def test_conditions_compare_numbers_and_dates_as_such(survey, where, ids):
    assert "".join(each.id for each in tg.Documents(survey, where=where)) == ids
    records = [each.fields for each in tg.Documents(survey)]
    assert "".join(each.id for each in tg.Documents(records, where=where)) == ids
    assert "".join(sorted(tg.Index.build(survey).search("the", where=where)["id"])) == ids


def test_a_condition_that_cannot_work_says_so(survey):
    for where, message in {
        "yeer=2021": "no document has the field 'yeer'; choose from id, text",
        "year=1": "no document meets every condition; year has '2021'",
        "year": "is no condition",
        "year>1 and year<3": "Give a list for more",
    }.items():
        with pytest.raises(tg.TallygramError, match=message):
            list(tg.Documents(survey, where=where))
    rows = [{"text": "a", "day": "03/04/2021"}, {"text": "b", "day": "2021-05-01"}]
    with pytest.warns(tg.TallygramWarning, match="'03/04/2021', cannot be compared"):
        assert len(list(tg.Documents(rows, where="day>2021-03-10"))) == 1


def test_fields_come_from_folders_and_a_table(essays):
    (essays / "meta.csv").write_text("File;Author;label\na;Ann;x\n1902/b.txt;Bo;y\n")
    with pytest.warns(tg.TallygramWarning, match="c.md: it has no row"):
        found = list(tg.Documents(essays, metadata=essays / "meta.csv", folder_fields="era,year"))
    assert [
        (e.fields["era"], e.fields["year"], e.fields.get("Author"), e.labels) for e in found
    ] == [
        ("new", "2001", None, ()),
        ("old", "1901", "Ann", ("x",)),
        ("old", "1902", "Bo", ("y",)),
    ]
    (essays / "meta.csv").unlink()
    assert tg.count(essays, top=1, group_by="folder") == [
        ("1901", "fog", 2),
        ("1902", "fog", 1),
        ("2001", "sun", 1),
    ]


@given(
    st.lists(
        st.tuples(st.sampled_from([1, 2, 10]), st.text("ab .", min_size=1).map("a {}".format)),
        min_size=1,
    )
)
def test_a_group_is_counted_as_its_own_documents_are(rows):
    records = [{"g": group, "text": text} for group, text in rows]
    for analyse, options in [
        (tg.count, {"n": 2}),
        (tg.word_list, {}),
        (tg.collocations, {"min_count": 1, "stop_words": ()}),
    ]:
        right = [
            (group, *row)
            for group in sorted({group for group, _ in rows})
            for row in analyse([text for g, text in rows if g == group], **options)
        ]
        assert sorted(analyse(records, group_by="g", **options)) == sorted(right)


@pytest.mark.parametrize("n", [1, 2])
def test_each_group_is_compared_with_the_rest(survey, n):
    options = {"n": n, "min_count": 1}
    grouped = tg.keyness(tg.Documents(survey, where="year>0"), group_by="topic", **options)
    inside, outside = (
        tg.Documents(survey, where=["year>0", f"topic{s}transport"]) for s in ("=", "!=")
    )
    right = tg.keyness(list(inside), list(outside), **options)
    assert sorted(row[1:] for row in grouped if row.group == "transport") == sorted(right)
    assert right["word"][0] == ["bus", "the bus"][n - 1]


def test_the_target_is_left_out_of_its_reference(essays, survey):
    with pytest.warns(tg.TallygramWarning, match="a.txt: left out of the reference"):
        assert tg.keyness(essays / "old/1901/a.txt", essays, min_count=1)["reference_count"] == [1]
    with pytest.warns(tg.TallygramWarning, match="left out of the reference"):
        table = tg.keyness(tg.Documents(survey, where="topic=transport"), survey)
    assert (table["word"], table["reference_count"]) == (["bus"], [0])


@pytest.mark.parametrize(
    "listing",
    [
        "the\t1000\ndon't\t30\nbus\t2\n.\t500\n",
        "   1000 The\n     30 don't\n      2 bus\n",
        'Rank,Word,Freq,Range\n1,the,"1,000",9\n2,don’t,30,3\n3,bus,2,1\n',
        "#Word Types: 3\n1\t1000\tthe\t\n2\t30\tdon't\t\n3\t2\tbus\t\n",
    ],
)
def test_a_frequency_list_stands_for_its_corpus(listing, survey, tmp_path):
    (tmp_path / "list").write_text(listing, "utf-8")
    right = tg.keyness(survey, "the " * 1000 + "don't " * 30 + "bus bus", p_values=True)
    assert tg.keyness(survey, reference_counts=tmp_path / "list", p_values=True) == right
    assert right["p_value"] == pytest.approx(stats.chi2.sf(right["log_likelihood"], 1))


def test_a_word_list_by_its_formulas():
    documents = [["a", "b", "a"], ["a", "c"], ["c", "c", "c", "d", "a"]]
    totals = Counter(word for each in documents for word in each)
    for row in tg.word_list([" ".join(each) + " 12 !" for each in documents]):
        gaps = (each.count(row.word) / row.count - len(each) / 10 for each in documents)
        right = [totals[row.word], totals[row.word] * 1e5, sum(row.word in d for d in documents)]
        assert list(row[1:]) == pytest.approx([*right, sum(map(abs, gaps)) / 2])


def test_several_fields_and_rows_of_titles(tmp_path):
    path = tmp_path / "q.csv"
    path.write_text('Id,Q1,Q2\nId,Why?,And?\n"{""ImportId"":""x""}",b,c\n1,Long wait,Kind\n2,,No\n')
    assert [each.text for each in tg.Documents(path, field=["Q1", "Q2"])] == [
        "Long wait\n\nKind",
        "No",
    ]
    assert [each.text for each in tg.Documents(path, field="Q2", skip_rows=3)] == ["No"]
    assert tg.count(tg.Documents([{"a": "x", "b": "x"}], field=["a", "b"])) == [("x", 2)]


def test_concordance_lines_are_sampled_sorted_placed_and_labelled(survey):
    table = tg.concordance(survey, "was", sort="R2,L1", positions=True, show=["year"], width=3)
    assert [(row.id, row.start) for row in table] == [
        ("a", 29),
        ("b", 11),
        ("d", 34),
        ("a", 8),
        ("d", 10),
    ]
    assert (table["year"][0], table.total) == ("2021", 5)
    drawn = tg.concordance(survey, "was", sample=2, seed=3)
    assert (len(drawn), drawn.total) == (2, 5)
    assert drawn == tg.concordance(survey, "was", sample=2, seed=3)
    assert tg.concordance("é é x", "x", positions=True)[0][4:] == (4, 5)
    with pytest.warns(tg.TallygramWarning, match="where='year=2021'"):
        tg.Index.build(survey).search("year:2021")


@pytest.mark.parametrize(
    ("pattern", "hits"),
    [
        ("don't", 2),
        ("DON’T", 2),
        ("well-known", 2),
        ("well-*", 2),
        ("cat*", 2),
        ("cat|don't", 3),
        ("fine ferry", 2),
    ],
)
def test_a_word_is_matched_alike_wherever_it_is_given(pattern, hits):
    text = "So don't go. So don’t go. So well-known go. So well‑known go. So cat go. So cats go. "
    text += "So ﬁne fer\xadry go. So fine ferry go."
    assert tg.concordance(text, pattern).total == hits
    near = tg.collocates(text, pattern, left=1, right=1, min_count=1, stop_words=())
    assert sorted(row[:2] for row in near) == [("go", hits), ("so", hits)]


def test_two_spellings_are_one_word_but_to_an_earlier_model(tmp_path):
    assert tg.count("don’t don't ﬁne fine cafe\u0301 ca\xadfé")["count"] == [2] * 4
    old = tg.Tokenizer(unify=False)
    tg.build_model("don’t", tmp_path / "m.tg", 2, "mle", tokenizer=old)
    assert b"unify" not in (tmp_path / "m.tg").read_bytes()
    assert tg.load(tmp_path / "m.tg").score("don’t") == 0
    assert tg.Document(0, "", ["cafe\u0301"]).labels == ("café",)


def test_hyphens_are_kept_or_mended_on_request(tmp_path):
    assert tg.Tokenizer(keep_hyphens=True).words("my mother-in-law") == ["my", "mother-in-law"]
    (tmp_path / "a.txt").write_text("fer-\nry, Anglo-\nSaxon, well-\nknown, well-known, 1-\n2")
    (document,) = tg.Documents(tmp_path / "a.txt", dehyphenate=True)
    assert document.text == "ferry, Anglo-Saxon, well-known, well-known, 1-\n2"


def test_the_commands(survey, cli):
    cli("index", survey, "-o", "i.tg")
    for source in (survey, "i.tg"):
        options = [source, "--group-by", "year", "--where", "year>0"]
        assert cli.rows("count", *options, "--totals") == [
            {"group": "999", "tokens": 5, "types": 5},
            {"group": "2021", "tokens": 13, "types": 9},
        ]
        for command in ("keywords", "collocations", "wordlist"):
            assert "group" in cli.rows(command, *options, "--min-count", 1)[0]
        assert len(cli.rows("concordance", source, "bus", "--where", "year<1000")) == 1
        cli("plot", "trend", *options, "--word", "bus", "-o", "trend.svg")
        assert "<svg" in (cli.folder / "trend.svg").read_text()
    hits = cli(
        "search", "i.tg", "bus", "--where", "year=999", "--show", "topic", "--format", "jsonl"
    )
    assert json.loads(hits)["topic"] == "transport"


def test_a_file_in_too_few_folders_gets_no_fields_from_them(essays):
    (essays / "old/d.txt").write_text("mist")
    with pytest.warns(tg.TallygramWarning, match="d.txt: it lies in too few folders"):
        found = {e.text: e.fields for e in tg.Documents(essays, folder_fields="era,year")}
    assert (found["mist"], found["fog fog"]) == ({}, {"era": "old", "year": "1901"})


def test_a_frequency_list_that_is_not_whole_is_warned_of():
    with pytest.warns(tg.TallygramWarning, match="lacks the common word 'the'"):
        tg.keyness("the cat " * 20, reference_counts={"cat": 100, "dog": 1})
    with pytest.warns(tg.TallygramWarning, match="cut off at a count of 5"):
        tg.keyness("cat", reference_counts=dict.fromkeys("abcdefghijklmnopqrstuvwxyz", 5))


def test_an_index_gives_back_the_text_of_a_file_that_has_fields(essays, tmp_path):
    index = tg.Index.build(tg.Documents(essays, folder_fields="era,year", where="year=2001"))
    tg.lm.filter(tg.lm.train("sun", 1, "mle"), index, tmp_path / "out.jsonl", percentile=100)
    written = json.loads((tmp_path / "out.jsonl").read_text())
    assert (written["text"], written["era"]) == ("sun", "new")


def test_exact_conditions_and_dates_with_slashes():
    values = ["3.1", "3.10", "Red", "red", "25/12/1950", "03/04/1950"]
    index = tg.Index.build([{"text": "a", "v": value} for value in values])
    for condition, expected in {
        "v=3.1": values[:2],
        "v==3.1": values[:1],
        "v!==red": values[:3] + values[4:],
        "v=25/12/1950": values[4:5],
    }.items():
        assert tg.list_documents(index.where(condition))["v"] == expected
    with pytest.raises(tg.OptionError, match="day or month first"):
        index.where("v>25/12/1950")
