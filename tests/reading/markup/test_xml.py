"""TEI, the BNC and JATS give one reading of their text, and a sound file is not called damaged."""

import pytest

import tallygram as tg

TEI = '<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader>{}</teiHeader><text>{}</text></TEI>'
ARTICLE = '<article dtd-version="1.3" xml:lang="en"><front>{}</front><body>{}</body></article>'


def documents(path, content, **options):
    path.write_text(content, "utf-8")
    return list(tg.Documents(path, **options))


def read(path, content, **options):
    return "|".join(each.text.replace("\n\n", "¶") for each in documents(path, content, **options))


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("<p>fer<choice>\n <sic>v</sic>\n <corr>r</corr>\n</choice>y</p>", "ferry"),
        ("<p>fer<subst>\n <del>v</del>\n <add>r</add>\n</subst>y</p>", "ferry"),
        ("<p><choice><unclear>a</unclear><unclear>no</unclear></choice></p>", "a"),
        ("<p><app><rdg>no</rdg><lem>a</lem><wit>no</wit></app></p>", "a"),
        ("<p><app><rdgGrp><rdg>a</rdg><rdg>no</rdg></rdgGrp><rdg>no</rdg></app></p>", "a"),
        ("<p><app><rdg>a <app><rdg>b</rdg><rdg>no</rdg></app></rdg><rdg>no</rdg></app></p>", "a b"),
        ('<p><anchor xml:id="x"/>a<app from="#x"><lem>a</lem><rdg>no</rdg></app></p>', "a"),
        ('<p>fer¬\n<pb break="no"/><fw>no</fw>\n<lb/>ry</p>', "ferry"),
        ('<p>fer<g ref="char:EOLhyphen"/>\n<pb/>ry fer\xad\n<lb/>ry</p>', "ferry ferry"),
        (
            "<p>a<lb/>b<note>Note.</note> c<figure><head>Cut</head></figure> d</p>",
            "a\nb c d¶Note.¶Cut",
        ),
        ("<castItem><role>Ann</role><roleDesc>a pilot</roleDesc></castItem>", "Ann a pilot"),
        (
            "<p>(<forename>Ann</forename><surname>Lee</surname>)<hi>'</hi><hi>s</hi></p>",
            "(Ann Lee)'s",
        ),
        ("<address><addrLine>Quay</addrLine><addrLine>Dover</addrLine></address>", "Quay\nDover"),
        ("<div><quote>a</quote>\n<bibl>b</bibl><p>c <quote>d</quote> e</p></div>", "a¶b¶c d e"),
        ('<p>a<ref type="noteAnchor">1</ref> <ref>b</ref></p>', "a b"),
        ("<s><w>It</w><w>left</w><pc>.</pc></s>", "It left."),
    ],
)
def test_tei_gives_one_reading(body, text, tmp_path):
    assert read(tmp_path / "a.xml", TEI.format("<p>no</p>", body)) == text


def test_a_hyphen_before_a_line_break_is_left_to_dehyphenate(tmp_path):
    source = TEI.format("", "<p>fer-<lb/>\nry</p>")
    assert read(tmp_path / "a.xml", source) == "fer-\nry"
    assert read(tmp_path / "a.xml", source, dehyphenate=True) == "ferry"


def test_a_tei_header_gives_fields(tmp_path):
    author = "<author><forename>Ann</forename><surname>Lee</surname></author>"
    header = f"<titleStmt><title>Caf&eacute;</title>{author}</titleStmt>"
    source = '<!DOCTYPE TEI SYSTEM "tei.dtd">' + TEI.format(header, "a")
    assert documents(tmp_path / "a", source)[0].fields == {"title": "Café", "author": "Ann Lee"}


def test_the_bncs_words_keep_their_own_spacing(tmp_path):
    words = "<w>It </w><w>did</w><w>n't</w><c>, </c><mw><w>of </w><w>course</w></mw><c>.</c>"
    source = f"<bncDoc><teiHeader>no</teiHeader><stext><u><s>{words}</s></u></stext></bncDoc>"
    assert read(tmp_path / "a.xml", source) == "It didn't, of course."


TEX = r"<tex-math>\documentclass{minimal}\begin{document}$x$\end{document}</tex-math>"
FIGURE = "<fig><label>Figure 1</label><caption><p>Boats.</p></caption><alt-text>no</alt-text></fig>"
AUTHOR = "<name><surname>Lee</surname><given-names>Ann</given-names></name>"


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("<sec><label>1.</label><title><sc>A</sc><sc>b</sc></title><p>c</p></sec>", "Ab¶c"),
        (
            '<p>a<xref ref-type="fn">1</xref><fn><label>1</label><p>Note.</p></fn> b</p>',
            "a b¶Note.",
        ),
        ('<p>a<sup><xref ref-type="bibr">1</xref>,<xref>2</xref></sup> m<sup>2</sup></p>', "a m2"),
        ('<p>a<xref ref-type="bibr">1</xref> (<xref ref-type="bibr">Lee</xref>)</p>', "a (Lee)"),
        (f"<p>a <inline-formula>{TEX}</inline-formula> b</p>", "a $x$ b"),
        (
            f"<p>a <alternatives>{TEX}<mml:math><mml:mi>x</mml:mi></mml:math></alternatives></p>",
            "a x",
        ),
        (f"<p>a {FIGURE} b</p>", "a b¶Figure 1¶Boats."),
        ("<table><tr><td>a<break/>b</td><td>c</td></tr></table>", "a\nb¶c"),
        (
            f"<ref><element-citation>{AUTHOR}<year>1901</year></element-citation></ref>",
            "Lee Ann 1901",
        ),
    ],
)
def test_jats_gives_the_text_of_the_article(body, text, tmp_path):
    assert read(tmp_path / "a.nxml", ARTICLE.format("", body)) == text


def test_each_article_of_a_set_is_a_document_with_fields(tmp_path):
    front = (
        "<journal-meta><issn>no</issn></journal-meta><article-meta><article-id>no</article-id>"
        "<title-group><article-title>On <italic>ferries</italic></article-title></title-group>"
        f"<contrib-group><contrib>{AUTHOR}</contrib></contrib-group>"
        "<pub-date><day>3</day><month>2</month><year>1901</year></pub-date>"
        "<abstract><p>Short.</p></abstract></article-meta>"
    )
    source = f"<pmc-articleset>{ARTICLE.format(front, '<p>Long.</p>') * 2}</pmc-articleset>"
    assert read(tmp_path / "a", source) == "On ferries¶Short.¶Long.|On ferries¶Short.¶Long."
    fields = {"title": "On ferries", "author": "Ann Lee", "date": "1901-02-03", "language": "en"}
    assert documents(tmp_path / "a", source)[1].fields == fields


def test_an_article_that_is_not_jats_keeps_all_its_text(tmp_path):
    source = "<article><label>a</label><body>b</body></article>"
    assert read(tmp_path / "a.xml", source) == "a¶b"


def test_a_well_formed_file_is_not_damaged(tmp_path):
    source = '<d><p xml:id="1">a</p><p xml:id="1" xlink:href="u">b</p></d>'
    assert read(tmp_path / "a.xml", source) == "a¶b"
    with pytest.raises(tg.InputError, match=r"a damaged XML file \(.*line 1"):
        read(tmp_path / "a.xml", source.removesuffix("</d>"))
    with pytest.raises(tg.InputError, match="a damaged XML file"):
        read(tmp_path / "a.xml", "<d>" + '<p xlink:href="u">a</p>' * 500)


def test_a_text_may_pass_the_parsers_size_limit_but_not_the_limit_on_nesting(tmp_path):
    text = "ferry " * 1_800_000 + "end"
    assert read(tmp_path / "a.xml", f"<d>{text}</d>") == text
    assert read(tmp_path / "a.xml", "<d>" * 256 + "a" + "</d>" * 256) == "a"
    for start in ("a", text):
        with pytest.raises(tg.InputError, match="XML that is nested over 256 deep"):
            read(tmp_path / "a.xml", f"<d>{start}" + "<d>" * 300 + "</d>" * 301)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("<rss><description>&lt;p>a &lt;b>b&lt;/b>&lt;p>c&amp;#1;d</description></rss>", "a b¶c d"),
        ('<rss xmlns:c="c"><c:encoded><![CDATA[a<br>caf&eacute;]]></c:encoded></rss>', "a\ncafé"),
        ('<feed><content type="html">&lt;img src="u">a</content></feed>', "a"),
        ('<feed><content type="text">The &lt;b> tag</content></feed>', "The <b> tag"),
        ("<manual><description>The &lt;b> tag</description></manual>", "The <b> tag"),
    ],
)
def test_the_html_in_a_feed_is_read_without_its_tags(tmp_path, source, text):
    assert read(tmp_path / "a.xml", source) == text


@pytest.mark.parametrize("end", ["The fer", "<![CDATA[The fer"])
def test_a_file_that_is_cut_short_is_said_to_be_so(tmp_path, end):
    with pytest.raises(tg.InputError, match="it breaks off at line 2, with elements still open"):
        read(tmp_path / "a.xml", f"<d>\n<p>{end}")
