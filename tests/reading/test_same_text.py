"""One text has the same paragraphs and sentences in each format of pandoc's and LibreOffice's."""

import subprocess
from xml.sax.saxutils import escape

import pytest

import tallygram as tg

# These are the sentences of each paragraph. A note comes last, wherever its mark is.
SENTENCES = [
    ["The harbour at dawn"],
    [
        "The old ferry left the café at dawn, and nobody on the quay was sorry to see it go, for "
        "it had been a long and well-known winter in the harbour of that small northern town.",
        "Was it ever to come back?",
    ],
    [
        "Mrs. Žofia didn’t wave.",
        "She said “goodbye” & went home to count her 3.5 extraordinarily uncharacteristic "
        "belongings, notwithstanding the incomprehensible circumstances.",
    ],
    ["What she had"],
    ["first item"],
    ["second item"],
    ["Паром ушёл, and the λόγος with it."],
    ["a numbered step"],
    ["another step"],
    ["A quotation stands apart.", "It has two sentences."],
    ["top left"],
    ["top right"],
    ["left cell"],
    ["right cell"],
    ["The old ferry came back late."],
    ["A note on boats.", "It is short."],
]
PARAGRAPHS = [" ".join(each) for each in SENTENCES]
# The table has no header row, which LibreOffice would leave out of an EPUB book.
SOURCE = """\
# The harbour at dawn

The **old** ferry left the ca*fé* at dawn, and nobody on the quay was sorry to see it go, for
it had been a long and well-known winter in the harbour of that small northern town.
Was it ever to come back?

Mrs. Žofia didn’t wave.[^1] She said “goodbye” & went home to count her 3.5 extraordinarily
uncharacteristic belongings, notwithstanding the incomprehensible circumstances.

## What she had

- first item
- second item

Паром ушёл, and the λόγος with it.

1. a numbered step
2. another step

> A quotation stands apart. It has two sentences.

|           |            |
|-----------|------------|
| top left  | top right  |
| left cell | right cell |

The [old ferry](https://example.org/ferry) came back late.

[^1]: A note on boats. It is short.
"""
PANDOC_WRITERS = {
    "pandoc.docx": "docx",
    "pandoc.odt": "odt",
    "pandoc.rtf": "rtf",
    "pandoc.html": "html5",
    "pandoc.xhtml": "html4",
    "pandoc.epub": "epub3",
    "pandoc-2.epub": "epub2",
    "pandoc.md": "markdown-smart",
    "pandoc-github.md": "gfm",
    "pandoc.tei": "tei",
    "pandoc.nxml": "jats",
}
OFFICE_FILTERS = {
    "office.docx": "MS Word 2007 XML",
    "office.odt": "writer8",
    "office.rtf": "Rich Text Format",
    "office.html": "HTML (StarWriter)",
    "office.xhtml": "XHTML Writer File",
    "office.epub": "EPUB",
    "office.pdf": "writer_pdf_Export",
}
# This has what only word processors hold, as a flat OpenDocument file.
DRAFT = """\
<?xml version="1.0" encoding="UTF-8"?>
<office:document {namespaces} xmlns:dc="http://purl.org/dc/elements/1.1/"
 office:version="1.2"
 office:mimetype="application/vnd.oasis.opendocument.text">
<office:font-face-decls>
<style:font-face style:name="Symbol" svg:font-family="Symbol" style:font-charset="x-symbol"/>
</office:font-face-decls>
<office:automatic-styles>
<style:style style:name="H" style:family="text"><style:text-properties text:display="none"/>
</style:style>
<style:style style:name="S" style:family="text"><style:text-properties style:font-name="Symbol"/>
</style:style><style:page-layout style:name="L"/>
</office:automatic-styles>
<office:master-styles><style:master-page style:name="Standard" style:page-layout-name="L">
<style:header><text:p>Running head</text:p></style:header></style:master-page>
</office:master-styles>
<office:body><office:text>
<text:tracked-changes><text:changed-region text:id="c"><text:deletion><office:change-info>
<dc:creator>Ann</dc:creator><dc:date>2020-01-01T00:00:00</dc:date></office:change-info>
<text:p>sank </text:p></text:deletion></text:changed-region></text:tracked-changes>
<text:table-of-content text:name="T"><text:table-of-content-source/><text:index-body>
<text:p>Contents</text:p></text:index-body></text:table-of-content>
<text:p>The ferry <text:change text:change-id="c"/><text:span text:style-name="H">never
</text:span>left<office:annotation><text:p>Comment</text:p></office:annotation>.</text:p>
<text:p>A well\u2011known fer\xadry<draw:frame text:anchor-type="char" svg:width="3cm"
><draw:text-box><text:p>In a box.</text:p></draw:text-box></draw:frame> sailed.</text:p>
<text:p>It came<text:note
 text:note-class="endnote"><text:note-citation>i</text:note-citation><text:note-body>
<text:p>An endnote.</text:p></text:note-body></text:note> back.</text:p>
<text:p><text:ruby><text:ruby-base>漢字</text:ruby-base><text:ruby-text>かんじ</text:ruby-text
></text:ruby>と한글 שלום 😊 5 <text:span text:style-name="S">\uf06d</text:span>m</text:p>
</office:text></office:body></office:document>
""".format(
    namespaces=" ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in [
            *((name, name) for name in ("office", "text", "style")),
            ("draw", "drawing"),
            ("svg", "svg-compatible"),
        ]
    )
)
DRAFT_FILTERS = {
    f"draft.{suffix}": OFFICE_FILTERS[f"office.{suffix}"] for suffix in ("docx", "odt", "rtf")
}
# The command line saves one format each time that LibreOffice starts, but a macro saves them all.
MACRO = """\
Sub Convert(source, target, filter)
  Dim options(0) As New com.sun.star.beans.PropertyValue
  options(0).Name = "Hidden" : options(0).Value = True
  document = StarDesktop.loadComponentFromURL(source, "_blank", 0, options())
  options(0).Name = "FilterName" : options(0).Value = filter
  document.storeToURL(target, options())
  document.close(True)
End Sub

Sub Main
  On Error Resume Next
  {calls}
  StarDesktop.terminate()
End Sub
"""


def convert_with_libreoffice(folder, filters_by_source):
    calls = (
        f'Convert("{(folder / source).as_uri()}", "{(folder / target).as_uri()}", "{name}")'
        for source, filters in filters_by_source.items()
        for target, name in filters.items()
    )
    macro = escape(MACRO.format(calls="\n".join(calls)))
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    # The first start makes the profile, with an empty module of macros.
    subprocess.run([*command, "--terminate_after_init"], check=True, timeout=120)
    (folder / "profile/user/basic/Standard/Module1.xba").write_text(
        '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" '
        f'script:language="StarBasic">{macro}</script:module>'
    )
    subprocess.run([*command, "macro:///Standard.Module1.Main"], check=True, timeout=120)


@pytest.fixture(scope="module")
def folder(converters, tmp_path_factory):
    folder = tmp_path_factory.mktemp("same")
    (folder / "source.md").write_text(SOURCE, "utf-8")
    for name, writer in PANDOC_WRITERS.items():
        command = ["pandoc", "-s", "source.md", "-f", "markdown-smart", "-t", writer, "-o", name]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "draft.fodt").write_text(DRAFT, "utf-8")
    convert_with_libreoffice(folder, {"pandoc.docx": OFFICE_FILTERS, "draft.fodt": DRAFT_FILTERS})
    return folder


NAMES = ["source.md", *PANDOC_WRITERS, *OFFICE_FILTERS]


def expect(name, texts):
    """In a PDF file, a list's numbers are printed like any other text, so they are kept."""
    numbered = {"a numbered step": "1. a numbered step", "another step": "2. another step"}
    return [numbered.get(text, text) if name.endswith(".pdf") else text for text in texts]


@pytest.mark.parametrize("name", NAMES)
def test_every_format_has_the_same_paragraphs(folder, name):
    (document,) = tg.Documents(folder / name)
    paragraphs = [" ".join(each.split()) for each in document.text.split("\n\n")]
    assert paragraphs == expect(name, PARAGRAPHS)


@pytest.mark.parametrize("name", NAMES)
def test_every_format_has_the_same_sentences(folder, name):
    sentences = expect(name, [sentence for paragraph in SENTENCES for sentence in paragraph])
    expected = list(tg.Corpus.from_texts(sentences).sentences())
    assert len(expected) == len(sentences)
    assert list(tg.Corpus.read(folder / name).sentences()) == expected


@pytest.mark.parametrize("name", DRAFT_FILTERS)
def test_a_draft_is_the_same_in_every_word_processor_format(folder, name):
    assert [each.text for each in tg.Documents(folder / name, lines=True)] == [
        "The ferry left.",
        "A well-known ferry sailed.",
        "It came back.",
        "漢字と한글 שלום 😊 5 μm",
        "In a box.",
        "An endnote.",
    ]
