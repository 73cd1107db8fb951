import fnmatch
import math
from itertools import permutations

import pytest
from hypothesis import given, strategies as st

import tallygram as tg

WORDS = ["cat", "cot", "dog", "eel", "fox"]
words = st.sampled_from(WORDS)
collections = st.lists(st.lists(words, max_size=8), min_size=1, max_size=40)


def build(documents):
    return tg.Index.build(", ".join(document) for document in documents)


def bm25(documents, query, k1=1.5, b=0.75):
    mean = sum(map(len, documents)) / len(documents)

    def weight(word, document):
        n, tf = sum(word in other for other in documents), document.count(word)
        idf = math.log(1 + (len(documents) - n + 0.5) / (n + 0.5))
        return idf * tf * (k1 + 1) / (tf + k1 * (1 - b + b * len(document) / mean)) if tf else 0

    return [sum(weight(word, document) for word in query) for document in documents]


@given(
    collections,
    st.lists(words, min_size=1, max_size=4),
    st.integers(1, 5),
    st.sampled_from([0, 1.5]),
)
def test_bm25_follows_its_formula(documents, query, top, k1):
    """Many documents with only a common word make the kernel skip work."""
    documents = documents + [["fox"]] * 100
    expected = bm25(documents, query, k1)
    hits = build(documents).search(" ".join(query), top, k1=k1)
    assert hits["score"] == pytest.approx(
        sorted(filter(None, expected), reverse=True)[:top], rel=1e-5
    )
    assert hits["score"] == pytest.approx([expected[number] for number in hits["id"]], rel=1e-5)
    assert hits["rank"] == list(range(1, len(hits) + 1))


@given(collections.filter(any), st.lists(words, min_size=1, max_size=4))
def test_the_cosine_is_scikit_learns(peer, documents, query):
    vectorizer = peer("sklearn.feature_extraction.text").TfidfVectorizer(analyzer=list)
    cosines = (
        (vectorizer.fit_transform(documents) @ vectorizer.transform([query]).T).toarray().ravel()
    )
    hits = build(documents).search(" ".join(query), 99, ranking="tfidf")
    assert {row.id: row.score for row in hits} == pytest.approx(
        {i: c for i, c in enumerate(cosines) if c}, rel=1e-5
    )


def phrase(parts):
    def test(document):
        windows = (document[i : i + len(parts)] for i in range(len(document) - len(parts) + 1))
        return any(all(map(fnmatch.fnmatch, window, parts)) for window in windows)

    return f'"{" ".join(parts)}"', test


def together(parts, slop):
    def test(document):
        choices = permutations(range(len(document)), len(parts))
        return any(
            [document[i] for i in places] == parts and max(places) - min(places) < len(parts) + slop
            for places in choices
        )

    return f'"{" ".join(parts)}"~{slop}', test


def combined(children):
    pairs = st.tuples(children, children)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} AND {p[1][0]})", lambda d: p[0][1](d) and p[1][1](d))),
        pairs.map(lambda p: (f"({p[0][0]} OR {p[1][0]})", lambda d: p[0][1](d) or p[1][1](d))),
        pairs.map(lambda p: (f"({p[0][0]} {p[1][0]})", lambda d: p[0][1](d) or p[1][1](d))),
        pairs.map(
            lambda p: (f"({p[0][0]} NOT {p[1][0]})", lambda d: p[0][1](d) and not p[1][1](d))
        ),
        children.map(lambda c: (f"(NOT {c[0]})", lambda d: not c[1](d))),
    )


globs = words | st.sampled_from(["c?t", "*o*", "e*", "zebra"])
leaves = st.one_of(
    globs.map(lambda glob: (glob, phrase([glob])[1])),
    st.lists(globs | st.just("*"), min_size=1, max_size=3).map(phrase),
    st.builds(together, st.lists(words, min_size=2, max_size=3), st.integers(0, 2)),
    st.builds(
        lambda a, b, n: (f"{a} NEAR/{n} {b}", together([a, b], n)[1]),
        words,
        words,
        st.integers(0, 2),
    ),
)


@given(collections, st.lists(st.recursive(leaves, combined, max_leaves=4), min_size=5, max_size=5))
def test_operators_match_what_reading_each_document_would(documents, queries):
    index = build(documents)
    for query, test in queries:
        expected = [number for number, document in enumerate(documents) if test(document)]
        assert sorted(index.search(query, 99)["id"]) == expected, query


INDEX = tg.Index.build(
    ["The tax bills passed.", "A duck's bill.", "Tax the well-known rich", "To be or not to be"]
)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("BILL", [0, 1]),
        ('"tax bill"', []),
        ("“Tax Bills”", [0]),
        ('"well known"', [2]),
        ("rich OR tax AND bill", [0, 2]),
        ("tax duck NOT rich", [0, 1]),
        ("duck OR NOT tax", [1, 3]),
        ("(duck OR tax) NEAR/1 bill", [0, 1]),
        ('"the tax" NEAR passing NEAR/0 bill', [0]),
        ("the duck", [1]),
        ("(the duck)", [1]),
        ("to be", [3]),
        ('"not to be"', [3]),
        ('What (if any) "duck is it?', [1]),
        ("duck) AND", [1]),
        ("NEAR OR ( * duck??", [1]),
        ("AND", []),
    ],
)
def test_queries(query, expected):
    assert sorted(INDEX.search(query)["id"]) == expected


@given(
    st.lists(
        st.sampled_from(
            [*'"()*?~ ', " AND ", " OR ", " NOT ", " NEAR ", "tax", "the", "é", "[", "\\"]
        )
    )
)
def test_no_query_is_a_syntax_error(pieces):
    assert set(INDEX.search("".join(pieces), snippets=True)["id"]) <= {0, 1, 2, 3}


def test_plain_queries_and_deep_ones():
    assert sorted(INDEX.search('"duck tax" NOT rich', plain=True)["id"]) == [0, 1, 2]
    assert INDEX.search("(" * 9999 + "duck")["id"] == [1]
    with pytest.raises(tg.OptionError, match="50 deep"):
        INDEX.search("(" * 9999 + "duck" + ")" * 9999)


def test_a_loose_phrase_takes_a_wildcard_that_fits_many_words():
    index = tg.Index.build([f"w{number} {'and ' * (number % 3)}fox" for number in range(300)])
    assert sorted(index.search('"fox w*"~1', 300)["id"]) == [n for n in range(300) if n % 3 < 2]


SPELLINGS = tg.Index.build(
    [
        "Mr. Lee came as if by night.",
        "Mr Lee sat as though in a box.",
        "I don’t know the well-known fog.",
        "He's in the mist, on 3 hills.",
    ]
)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Mr", [0, 1]),
        ("Mr.", [0, 1]),
        ("Mr AND came", [0]),
        ("lee NOT mr", []),
        ('"Mr Lee"', [0, 1]),
        ('"Mr. Lee"', [0, 1]),
        ("mr NEAR/0 lee", [0, 1]),
        ("?ight", [0]),
        ("bo?", [1]),
        ("Where is the fog?", [2]),
        ("?fog", [2]),
        ("d*n't", [2]),
        ("don?t", [2]),
        ("he'*", [3]),
        ("well-kn*", [2]),
        ("3.*", []),
        ("fo*|mi*", [2, 3]),
        ("fog|mist NEAR/0 the", [3]),
        ('"as if|as though"', [0, 1]),
        ('"as (if|though)"', [0, 1]),
        ('"the fog|mist"', [3]),
        ('"by night | a box"', [0, 1]),
        ('"| lee | came |"', [0]),
    ],
)
def test_wildcards_alternatives_and_abbreviations_are_as_in_a_concordance(query, expected):
    assert sorted(SPELLINGS.search(query, snippets=True)["id"]) == expected


@pytest.mark.parametrize("ranking", ["bm25", "tfidf"])
def test_an_abbreviation_is_one_term_with_and_without_its_period(ranking):
    mixed, uniform = (
        tg.Index.build([f"{title} Lee came", "Mr Day sat down", "fog"]) for title in ("Mr.", "Mr")
    )
    hits = mixed.search("mr", ranking=ranking, snippets=True)
    assert sorted(hits["snippet"]) == ["**Mr** Day sat down", "**Mr.** Lee came"]
    assert mixed.search("mr")["score"] == pytest.approx(uniform.search("mr")["score"])
    assert mixed.postings("Mr") == uniform.postings("Mr")


def test_a_place_that_matches_in_two_ways_counts_once():
    once = SPELLINGS.search('"as if"')["score"]
    assert SPELLINGS.search('"as if | as if"')["score"] == pytest.approx(once)
    once = SPELLINGS.search("fo* NEAR known")["score"]
    assert SPELLINGS.search("(fo* OR f*) NEAR known")["score"] == pytest.approx(once)
