"""Any query or pattern gets an answer that makes sense, or a TallygramError."""

import fnmatch
from contextlib import suppress

import pytest
from hypothesis import given, strategies as st

import tallygram as tg

TEXTS = [
    "The tax bills passed, and the tax rose.",
    "",
    "A duck's bill; Zoë’s well-known İstanbul ducks 🦆 cost $1,000.50 at http://a.b/c?d=*.",
    "to be or not to be\nTO BE\r\nthe the the the",
    "... !!! \x00 中文 e\u0301 ß [a] a\\b",
    " ".join(f"te{number}" for number in range(300)),
]
INDEXES = [
    tg.Index.build(TEXTS),
    tg.Index.build(TEXTS, tokenizer="whitespace", stem=False, stop_words=()),
    tg.Index.build(TEXTS, tokenizer="characters"),
    tg.Index.build(["", "?!"]),
]
WORDS = "the tax bill duck's to be Zoë İ ß 中 🦆 1,000.50 well-known zebra a t* *e* b?ll *".split()
SIGNS = [*"\"“”()|*?~[]\\.,'-/ \n\0\ud800\u0301", "~2", "~" + "9" * 30, "~٣"]
OPERATORS = "AND OR NOT NEAR NEAR/0 NEAR/3 NEAR/999999999 NEAR/99999999999 NEAR/٣ NEAR/".split()
REGEX = (
    r"( ) (?: (?= (?! (?<= (?> (?| (?P<a> (?P=a) (?i) (?x) (?a) (?u) (?L) (?V0) (?V1) (?r) (?# "
    r"(?(1) (*SKIP) (*FAIL) [ [^ ] [:alpha:] -- | * + ? *+ {2} {0,3} {3,1} { {99999999999} {e<=1} "
    r"^ $ . # \ \1 \b \w \s \X \K \G \Z \p{L} \p{ \N{ \x \U99999999 \L<a> \g<0> the t e ß 🦆"
).split()


def soup(pieces):
    return st.lists(st.sampled_from(pieces) | st.characters(), max_size=12).map("".join)


def compound(parts):
    joined = st.tuples(parts, st.sampled_from([*OPERATORS, ""]), parts).map(" ".join)
    return joined | joined.map("({})".format) | parts.map("NOT {}".format)


words = st.sampled_from(WORDS)
phrases = st.lists(words, max_size=4).map(" ".join)
noise = soup([*WORDS, *SIGNS, *(f" {operator} " for operator in OPERATORS)])
quoted = st.builds('"{}"{}'.format, phrases, st.sampled_from(["", "~0", "~2", "~999999999"]))
queries = noise | st.recursive(words | quoted | noise, compound, max_leaves=8)
indexes = st.sampled_from(INDEXES)
tops = st.sampled_from([0, 1, 3, 10**30])


@given(indexes, queries, tops, st.sampled_from(["bm25", "tfidf"]), st.booleans(), st.booleans())
def test_search(index, query, top, ranking, feedback, snippets):
    with suppress(tg.TallygramError):
        hits = index.search(query, top, ranking=ranking, feedback=feedback, snippets=snippets)
        assert len(hits) == len(set(hits["id"]) & set(range(len(index)))) <= top
        assert hits["score"] == sorted(hits["score"], reverse=True)
        assert all(0 <= score < 1e6 for score in hits["score"])


@pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")
@given(
    indexes,
    st.tuples(phrases | noise, st.just(False)) | st.tuples(soup(REGEX), st.just(True)),
    st.booleans(),
    tops,
    st.sampled_from(["text", "left", "right", "match"]),
    st.none() | tops,
)
def test_concordance(index, asked, keep_case, width, sort, top):
    options = {"keep_case": keep_case, "width": width, "sort": sort, "top": top}
    with suppress(tg.TallygramError):
        for name, left, match, right in tg.concordance(index, asked[0], regex=asked[1], **options):
            text = " ".join(index.document(name).text.split())
            assert all(part in text for part in (left, match, right))
            assert max(len(left), len(right)) <= width


@given(soup(REGEX))
def test_a_tokenizers_pattern(pattern):
    with suppress(tg.TallygramError):
        tokens = tg.Tokenizer(pattern=pattern).tokenize(" ".join(TEXTS))
        bounds = [end for token in tokens for end in (token.start, token.end)]
        assert bounds == sorted(bounds)
        assert all(token.text for token in tokens)


@given(st.lists(st.text("abé.[", min_size=1), min_size=1), st.text("abé.[*?").map("{}*".format))
def test_a_wildcard_fits_the_words_that_trying_each_would_find(tokens, glob):
    found = tg.concordance([" ".join(tokens)], glob, tokenizer="whitespace")["match"]
    assert found == fnmatch.filter(tokens, glob.replace("[", "[[]"))


PARTS = [
    *'[ ] [] ( ) | & ! = != == ? * + {2} {0,3} {,} { } %c %d %l % ; <s> </s> <s/> " \\ é'.split(),
    *'word lemma tag upos within s "the" "a.*" "(" "[a-z]+" "\\w{9}" [lemma="be"] [upos!="X"] '
    "1:".split(),
    *('"the" ', "[] ", "([])* ", '("a"|"b"?)+ ', " ", "\n", "\0", "\ud800", '"\ud800"', '"(?r)a"'),
]


def test_any_query(cases, manual):
    index, answered = tg.Index.build([*manual[:3], ""], annotate=True), set()
    for _, draw in cases:
        for _ in range(40):
            query = "".join(draw.choices(draw.choice([PARTS, PARTS[-10:-5]]), k=draw.randrange(9)))
            try:
                way = draw.choice(["shortest", "longest", "all"])
                answered.add(len(tg.concordance(index, query, cql=True, matches=way, top=2)) <= 2)
            except tg.OptionError as error:
                assert "at character" in str(error)
    assert answered == {True}
