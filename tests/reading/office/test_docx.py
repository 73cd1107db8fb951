"""Word files are read as Word shows them with all tracked changes accepted."""

import io
import zipfile

import pytest

import tallygram as tg

NAMESPACES = 'xmlns="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:w="w"'
STYLES = f"""<styles {NAMESPACES}>
<style w:styleId="Secret"><rPr><vanish/></rPr></style>
<style w:styleId="Answer"><basedOn w:val="Secret"/></style>
<style w:styleId="Loop"><basedOn w:val="Loop"/></style></styles>"""
NOTES = f"""<footnotes {NAMESPACES}>
<footnote w:id="0" w:type="continuationNotice"><p><r><t>Continued</t></r></p></footnote>
<footnote w:id="1"><p><r><footnoteRef/><t> Note.</t></r></p></footnote>
<footnote w:id="2"><p><r><t>*</t></r><r><t> Starred.</t></r></p></footnote></footnotes>"""


def relationships(*links):
    tags = (f'<Relationship Id="{kind}" Type="x/{kind}" Target="{to}"/>' for kind, to in links)
    return f"<Relationships>{''.join(tags)}</Relationships>"


def docx(body, chunk=("c.txt", ""), main="word/document.xml"):
    folder, name = main.split("/")
    links = [("styles", "/s.xml"), ("footnotes", "../n.xml"), ("aFChunk", chunk[0])]
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("_rels/.rels", relationships(("officeDocument", main)))
        package.writestr(main, f"<document {NAMESPACES}><body>{body}</body></document>")
        package.writestr(f"{folder}/_rels/{name}.rels", relationships(*links))
        package.writestr("s.xml", STYLES)
        package.writestr("n.xml", NOTES)
        package.writestr(f"{folder}/{chunk[0]}", chunk[1])
    return out.getvalue()


def read(folder, data, name="a.docx"):
    (folder / name).write_bytes(data)
    return "¶".join(each.text for each in tg.Documents(folder / name, lines=True))


def run(text, properties=""):
    return f"<r><rPr>{properties}</rPr><t>{text}</t></r>"


def paragraph(*content, properties=""):
    runs = (each if each.startswith("<") else run(each) for each in content)
    return f"<p><pPr>{properties}</pPr>{''.join(runs)}</p>"


def mark(kind):
    return f'<r><fldChar w:fldCharType="{kind}"/></r>'


def begin(instruction):
    return f"{mark('begin')}<r><instrText>{instruction}</instrText></r>"


SEPARATE, END = mark("separate"), mark("end")
NOTE = '<r><footnoteReference w:id="1"/></r>'
BOX = f"<txbxContent>{paragraph('Box')}</txbxContent>"
ANSWER = '<rStyle w:val="Answer"/>'
BODIES = {
    "characters": (
        paragraph(
            "a", "<r><tab/><t>b</t><noBreakHyphen/><t>c</t><softHyphen/><t>d</t><br/></r>", "e"
        ),
        "a b-cd\ne",
    ),
    "changes": (
        paragraph(
            f"<del>{run('a')}{NOTE}</del><ins>{run('b')}</ins><moveFrom>{run('c')}</moveFrom>"
        ),
        "b",
    ),
    "deleted mark": (paragraph("fer", properties="<rPr><del/></rPr>") + paragraph("ry"), "ferry"),
    "hidden mark": (paragraph("fer", properties="<rPr><vanish/></rPr>") + paragraph("ry"), "ferry"),
    "drop cap": (paragraph("O", properties='<framePr w:dropCap="drop"/>') + paragraph("n"), "On"),
    "hidden runs": (
        paragraph(
            run("a", "<vanish/>"),
            run("b", ANSWER),
            run("c", f'{ANSWER}<vanish w:val="off"/>'),
            run("d", '<rStyle w:val="Loop"/><rPrChange><rPr><vanish/></rPr></rPrChange>'),
        ),
        "cd",
    ),
    "hidden style": (paragraph("a", run("b", ANSWER), properties='<pStyle w:val="Secret"/>'), "b"),
    "table": (
        f"<tbl><tr><tc>{paragraph('a', properties='<rPr><del/></rPr>')}</tc>"
        f"<tc>{paragraph('b')}</tc></tr><tr><trPr><del/></trPr><tc>{paragraph('c')}</tc></tr></tbl>",
        "a¶b",
    ),
    "notes": (
        paragraph(
            "fer",
            NOTE,
            "ry",
            '<r><footnoteReference w:customMarkFollows="1" w:id="2"/><t>*</t></r>',
        ),
        "ferry¶Note.¶Starred.",
    ),
    "text box": (
        paragraph(
            "fer",
            f"<r><AlternateContent><Choice>{BOX}</Choice><Fallback>{BOX}</Fallback>"
            "</AlternateContent></r>",
            "ry",
        ),
        "ferry¶Box",
    ),
    "emoji": (
        paragraph(
            '<r><AlternateContent><Choice><symEx w:char="1F60A"/></Choice>'
            "<Fallback><t>😊</t></Fallback></AlternateContent></r>"
        ),
        "😊",
    ),
    "symbols": (
        paragraph(
            '<r><sym w:font="Symbol" w:char="F06D"/></r>',
            run("a\uf062", '<rFonts w:ascii="Symbol"/>'),
            run("J", '<rFonts w:ascii="Wingdings"/>'),
            begin(r'SYMBOL 0x67 \f "Symbol"') + END,
        ),
        "μαβ☺γ",
    ),
    "nested fields": (
        paragraph(begin("IF "), begin("REF x"), SEPARATE, "a", END, SEPARATE, "b", END, "c"),
        "bc",
    ),
    "contents": (
        paragraph(begin(r"TOC \o"), SEPARATE, "One", begin("PAGEREF x"), SEPARATE, "1", END)
        + paragraph(END, "One", f'<fldSimple w:instr="NOTEREF x">{run("1")}</fldSimple>'),
        "One",
    ),
    "ruby": (
        paragraph(f"<r><ruby><rt>{run('かん')}</rt><rubyBase>{run('漢')}</rubyBase></ruby></r>"),
        "漢",
    ),
}


@pytest.mark.parametrize("name", BODIES)
def test_the_text_is_what_word_shows(name, tmp_path):
    body, text = BODIES[name]
    assert read(tmp_path, docx(body)) == text


def test_the_main_part_is_found_by_its_relationship(tmp_path):
    assert read(tmp_path, docx(paragraph("a", NOTE), main="Text/Main.xml")) == "a¶Note."


@pytest.mark.parametrize("name", ["a.odt", "a.rtf"])
def test_a_wrong_suffix_does_not_make_a_file_damaged(name, tmp_path):
    assert read(tmp_path, docx(paragraph("a")), name) == "a"


CHUNK = '<altChunk w:id="aFChunk"/>'
CHUNKS = {
    "c.html": b'<meta charset="windows-1252"><p>caf\xe9',
    "c.mht": "MIME-Version: 1.0\nContent-Type: multipart/related; boundary=b\n\n--b\n"
    "Content-Type: text/html; charset=utf-8\nContent-Transfer-Encoding: quoted-printable\n\n"
    "<p>caf=C3=A9\n--b--\n",
    "c.rtf": r"{\rtf1 caf\'e9}",
    "c.txt": "café".encode("utf-16"),
    "c.docx": docx(paragraph("café")),
}


@pytest.mark.parametrize("name", CHUNKS)
def test_an_embedded_file_is_read_in_its_place(name, tmp_path):
    body = paragraph("a") + CHUNK + paragraph("b")
    assert read(tmp_path, docx(body, (name, CHUNKS[name]))) == "a¶café¶b"


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('<altChunk w:id="other"/>', "embeds is missing"),
        (paragraph(begin("TOC"), SEPARATE, "b"), "a field never ends"),
        (paragraph(begin("REF"), "b"), "a field never ends"),
    ],
    ids=range(3),
)
def test_text_that_is_lost_gets_a_warning(rest, message, tmp_path):
    with pytest.warns(tg.TallygramWarning, match=message):
        assert read(tmp_path, docx(paragraph("a") + rest)) == "a"


def test_a_file_past_a_limit_is_not_called_damaged(tmp_path):
    nested = docx(paragraph("a"))
    for _ in range(4):
        nested = docx(CHUNK, ("c.docx", nested))
    with pytest.raises(tg.InputError, match="this is a Word file with others nested over 3 deep"):
        read(tmp_path, nested)
    assert read(tmp_path, docx("<sdt>" * 250 + paragraph("a") + "</sdt>" * 250)) == "a"
    with pytest.raises(tg.InputError, match="this is XML that is nested over 256 deep"):
        read(tmp_path, docx("<sdt>" * 300 + paragraph("a") + "</sdt>" * 300))


def test_a_text_longer_than_the_parsers_usual_limit_is_read(tmp_path):
    assert read(tmp_path, docx(paragraph("a" + " " * 11_000_000 + "b"))) == "a b"
