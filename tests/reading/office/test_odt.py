"""OpenDocument text files are read as LibreOffice shows them."""

import zipfile

import pytest

import tallygram as tg

NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in {
        **{name: name for name in ("office", "text", "style", "table")},
        "draw": "drawing",
        "svg": "svg-compatible",
    }.items()
)
STYLES = """<office:font-face-decls>
<style:font-face style:name="Symbol1" svg:font-family="Symbol"/></office:font-face-decls>
<office:styles>
<style:style style:name="Secret" style:family="text"><style:text-properties text:display="none"/>
</style:style>
<style:style style:name="Answer" style:family="text" style:parent-style-name="Secret"/>
<style:style style:name="Aside" style:family="paragraph">
<style:text-properties text:display="none"/></style:style>
<style:style style:name="Greek" style:family="text" style:parent-style-name="Greek">
<style:text-properties style:font-name="Symbol1"/></style:style></office:styles>"""
NOTE = (
    "<text:note><text:note-citation>1</text:note-citation>"
    "<text:note-body><text:p>Note.</text:p></text:note-body></text:note>"
)


def read(folder, body, manifest="<manifest/>"):
    with zipfile.ZipFile(folder / "a.odt", "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.text", zipfile.ZIP_STORED)
        package.writestr("META-INF/manifest.xml", manifest)
        package.writestr("styles.xml", f"<styles {NAMESPACES}>{STYLES}</styles>")
        content = f"<office:body><office:text>{body}</office:text></office:body>"
        package.writestr("content.xml", f"<content {NAMESPACES}>{content}</content>")
    return "¶".join(each.text for each in tg.Documents(folder / "a.odt", lines=True))


# Each of these stands between "fer" and "ry" in a paragraph.
INLINE = {
    "spaces": ("<text:s/>a<text:tab/>b<text:line-break/>", "fer a b\nry"),
    "hyphens": ("\xad<text:soft-page-break/>\u2011", "fer-ry"),
    "note": (
        f'{NOTE}<text:note-ref text:reference-format="text">1</text:note-ref>',
        "ferry¶Note.",
    ),
    "comment": ("<office:annotation><text:p>No</text:p></office:annotation>", "ferry"),
    "hidden style": (f'<text:span text:style-name="Answer">a{NOTE}b</text:span>', "ferry"),
    "hidden field": ('<text:hidden-text text:is-hidden="true">a</text:hidden-text>', "ferry"),
    "symbols": ('<text:span text:style-name="Greek">m\uf061</text:span>', "ferμαry"),
    "shapes": (
        "<draw:g><draw:rect><svg:title>No</svg:title><text:p>One</text:p></draw:rect>"
        "<draw:frame><draw:text-box><text:p>Two</text:p></draw:text-box></draw:frame></draw:g>",
        "ferry¶One¶Two",
    ),
    "ruby": (
        "<text:ruby><text:ruby-base>a</text:ruby-base><text:ruby-text>b</text:ruby-text></text:ruby>",
        "ferary",
    ),
    "picture": (
        "<draw:image><office:binary-data>AAAA</office:binary-data></draw:image>",
        "ferry",
    ),
}
UNSEEN = [
    '<text:section text:display="none"><text:p>a</text:p></text:section>',
    '<text:section text:display="condition" text:is-hidden="true"><text:p>a</text:p>'
    "</text:section>",
    '<text:p text:style-name="Aside">a<text:span>b</text:span></text:p>',
    '<text:p>a<text:hidden-paragraph text:is-hidden="true"/></text:p>',
    "<text:tracked-changes><text:deletion><text:p>a</text:p></text:deletion></text:tracked-changes>",
    "<text:table-of-content><text:p>a</text:p></text:table-of-content>",
    "<text:bibliography-source><text:index-title-template>a</text:index-title-template>"
    "</text:bibliography-source>",
    "<table:covered-table-cell><text:p>a</text:p></table:covered-table-cell>",
]


@pytest.mark.parametrize("name", INLINE)
def test_the_text_is_what_libreoffice_shows(name, tmp_path):
    inner, text = INLINE[name]
    assert read(tmp_path, f"<text:p>fer{inner}ry</text:p>") == text


@pytest.mark.parametrize("block", UNSEEN, ids=range(len(UNSEEN)))
def test_what_is_not_shown_is_left_out(block, tmp_path):
    assert read(tmp_path, f"{block}<text:h>Seen</text:h>") == "Seen"


def test_an_encrypted_file_is_named(tmp_path):
    with pytest.raises(tg.InputError, match="an encrypted OpenDocument file"):
        read(tmp_path, "", "<manifest><file-entry><encryption-data/></file-entry></manifest>")
