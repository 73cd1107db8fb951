"""TREC runs, and posting lists on the command line."""

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.index._trec import trec_run

pytestmark = pytest.mark.filterwarnings("ignore:.*repeat an earlier one's id")


def rows(index, queries, top):
    return [line.split() for line in "".join(trec_run(index, queries, top)).splitlines()]


@pytest.mark.filterwarnings("ignore:.*(id of its own|rename one)")
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["a", "a b", "a_b", "a\tb", 1, "1", "", "c", "d"]),
            st.lists(st.sampled_from(["cat", "dog", "mat"]), max_size=4).map(" ".join),
        ),
        min_size=1,
        max_size=25,
    ),
    st.lists(st.sampled_from(["cat", "dog mat"]), min_size=1, max_size=3),
    st.integers(0, 5),
)
def test_a_run_has_the_best_score_of_each_of_the_best_ids(documents, queries, top):
    index = tg.Index.build([tg.Document(*each) for each in documents])
    best = {}
    for hit in index.search_all(queries, len(documents)):
        name = "_".join(str(hit.id).split()) or "_"
        best[name] = max(hit.score, best.get(name, 0))
    run = rows(index, [("q", query) for query in queries], top)
    scores = [float(row[4]) for row in run]
    assert scores == pytest.approx(sorted(best.values(), reverse=True)[:top])
    assert scores == pytest.approx([best.pop(row[2]) for row in run])
    assert [int(row[3]) for row in run] == list(range(1, len(run) + 1))


def test_ids_that_only_a_run_makes_equal_are_reported():
    index = tg.Index.build([tg.Document("d 2", "cat"), tg.Document("d_2", "cat dog")])
    with pytest.warns(tg.TallygramWarning, match="'d 2' and 'd_2' are one"):
        assert [row[2] for row in rows(index, [(1, "cat")], 5)] == ["d_2"]
    with pytest.warns(tg.TallygramWarning, match="different queries have the id 'q_1'"):
        assert len(rows(index, [("q 1", "dog"), ("x", "emu"), ("q_1", "dogs")], 5)) == 1


def test_trec_eval_takes_a_run_over_repeated_ids(cli, peer):
    documents = [("d1", "cat"), ("d1", "cat mat"), ("d 2", "dog cat mat")]
    tg.Index.build([tg.Document(*each) for each in documents]).save(cli.folder / "c.tg")
    (cli.folder / "q.jsonl").write_text('{"id": "q", "text": "cat"}\n' * 2)
    out = cli("search", "c.tg", "--queries", "q.jsonl", "--format", "trec", "--top", 2)
    assert [line.split()[2:4] for line in out.splitlines()] == [["d1", "1"], ["d_2", "2"]]
    trec = peer("pytrec_eval")
    judge = trec.RelevanceEvaluator({"q": {"d_2": 1}}, {"recip_rank"})
    assert judge.evaluate(trec.parse_run(out.splitlines())) == {"q": {"recip_rank": 0.5}}


def test_the_postings_command_gives_the_lectures_values(cli):
    first = tg.Document("D1", "Chrysler plans new investments in Latin America.")
    second = tg.Document("D2", "Chrysler plans major investments in Mexico.")
    tg.Index.build([first, second]).save(cli.folder / "c.tg")
    assert [
        tuple(row.values()) for row in cli.rows("postings", "c.tg", "in", "America", "major")
    ] == [
        ("in", "D1", [5]),
        ("in", "D2", [5]),
        ("America", "D1", [7]),
        ("major", "D2", [3]),
    ]
    status, out, err = cli.run(
        "postings", "c.tg", "plan", "m*", "--count-from", 0, "--format", "tsv"
    )
    assert (status, out) == (0, "word\tid\tpositions\nm*\tD2\t2, 5\n")
    assert "no document has 'plan'" in err
