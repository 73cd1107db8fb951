import random

import pytest

import tallygram as tg

THEMES = [
    "cat dog kitten puppy purr bark",
    "oil tyre brake engine gear clutch",
    "rain snow fog hail wind",
]


def themed(each):
    chance = random.Random(0)
    return [
        " ".join(chance.choices(t.split(), k=6)) + " thing" for t in THEMES for _ in range(each)
    ]


@pytest.mark.parametrize("options", [{"k": 3}, {}, {"threshold": 0.3}])
@pytest.mark.parametrize("each", [5, 400])
def test_plain_groups_are_found_and_described(options, each):
    found = tg.cluster([*themed(each), "", "the"], **options)
    assert found.documents["cluster"] == [0] * each + [1] * each + [2] * each + [-1, -1]
    for row, theme in zip(found.clusters, THEMES, strict=True):
        assert set(row.terms[:4]) <= set(theme.split())
        assert [number // each for number in row.typical] == [row.cluster] * 3


def test_those_outside_the_sample_are_placed_too(monkeypatch):
    monkeypatch.setattr("tallygram.topics._kmeans._SAMPLE", 40)
    assert tg.cluster(themed(50), 3).documents["cluster"] == [0] * 50 + [1] * 50 + [2] * 50


def test_the_seed_settles_the_result(manual):
    assert tg.cluster(manual, 8, seed=3) == tg.cluster(manual, 8, seed=3)


def test_odd_requests():
    assert tg.cluster(["fox"]).documents["cluster"] == [0]
    assert tg.cluster(["fox", "hen", "owl"], 3).documents["cluster"] == [0, 1, 2]
    with pytest.raises(tg.OptionError, match="only 2 documents"):
        tg.cluster(["fox", "hen", ""], 3)
    with pytest.raises(tg.InputError, match="no words"):
        tg.cluster(["", "."])
    with pytest.warns(tg.TallygramWarning, match="only 1 distinct"):
        assert tg.cluster(["fox"] * 5, 2).clusters["size"] == [5]


def test_empty_posts_do_not_make_the_clusters_collapse(data):
    sizes = tg.cluster(data / "20newsgroups/test.jsonl.gz", 20).clusters["size"]
    assert (len(sizes), sizes[0] < sum(sizes) / 5) == (20, True)


def test_the_command(cli):
    text = "\n".join(themed(2))
    rows = cli.rows("cluster", "-", "--lines", "-k", 3, stdin=text)
    assert rows == [{"id": f"stdin:{i + 1}", "cluster": i // 2} for i in range(6)]
    assert [
        r["size"] for r in cli.rows("cluster", "-", "--lines", "-k", 3, "--summary", stdin=text)
    ] == [2] * 3


def test_copies_are_linked_without_listing_their_pairs():
    found = tg.cluster(["red fox", "blue jay", "", "red fox fox"] * 15_000, threshold=0.9)
    assert found.documents["cluster"] == [0, 1, -1, 0] * 15_000
