"""A PDF file gives the words and paragraphs that its reader sees."""

import math

import pypdfium2
import pytest

import tallygram as tg

LINES = [
    "The ferry left the harbour at noon and it",
    "came back to the quay in the evening with",
    "all of the lorries that had waited there for",
    "the whole of the day in the wind and rain.",
]
FERRY = " ".join(LINES)
PICTURE = "q 500 0 0 600 50 100 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q\n"


def show(text, x=72, y=700, size=12, angle=0):
    """Return the operators that draw one line."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    matrix = f"{cos:.4f} {sin:.4f} {-sin:.4f} {cos:.4f} {x:.2f} {y:.2f}"
    return f"BT /F {size} Tf {matrix} Tm ({text}) Tj ET\n"


def block(lines, x=72, y=600, size=12):
    """Return the operators that draw lines below one another. A tab indents a line."""
    return "".join(
        show(line.lstrip("\t"), x + 18 * line.count("\t"), y - 1.2 * size * at, size)
        for at, line in enumerate(lines)
    )


def small(before, mark, after, rise=4):
    """Return the operators that draw a line with a superscript or subscript in it."""
    middle = f"/F 8 Tf {rise} Ts ({mark}) Tj /F 12 Tf 0 Ts"
    return f"BT /F 12 Tf 72 700 Td ({before}) Tj {middle} ({after}) Tj ET\n"


@pytest.fixture
def read(tmp_path):
    """Return a function that writes a PDF file with these pages, and gives its paragraphs."""

    def read(*pages, unicode=None, page_keys="", trailer=""):
        def stream(content):
            return f"<</Length {len(content)}>>\nstream\n{content}\nendstream"

        pairs = [
            f"<{ord(c):02x}><{s.encode('utf-16-be').hex()}>" for c, s in (unicode or {}).items()
        ]
        kids = " ".join(f"{5 + 2 * at} 0 R" for at in range(len(pages)))
        objects = [
            "<</Type/Catalog/Pages 2 0 R>>",
            f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>",
            "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding"
            + "/ToUnicode 4 0 R" * bool(pairs)
            + ">>",
            stream(
                "begincmap 1 begincodespacerange<00><FF>endcodespacerange "
                f"{len(pairs)} beginbfchar {' '.join(pairs)} endbfchar endcmap"
            ),
        ]
        for content in pages:
            objects += [
                f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]{page_keys}"
                f"/Resources<</Font<</F 3 0 R>>>>/Contents {len(objects) + 2} 0 R>>",
                stream(content),
            ]
        data, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
        for number, content in enumerate(objects, 1):
            table += f"{len(data):010} 00000 n \n"
            data += f"{number} 0 obj\n{content}\nendobj\n"
        end = f"trailer<</Size {len(objects) + 1}/Root 1 0 R{trailer}>>\nstartxref\n{len(data)}\n"
        (tmp_path / "a.pdf").write_bytes(f"{data}{table}{end}%%EOF".encode("cp1252"))
        return [each.text for each in tg.Documents(tmp_path / "a.pdf", lines=True)]

    return read


def test_the_spaces_of_word_for_mac_do_not_end_lines(read):
    lines = [line.replace(" ", "!") for line in LINES]
    assert read(block(lines), unicode={"!": "\t\r \xa0"}) == [FERRY]


@pytest.mark.parametrize(("meaning", "text"), [("\x03", ""), ("😀", "😀"), ("ﬃ", "ffi")])
def test_characters_that_pdfium_counts_otherwise_do_not_shift_the_lines(read, meaning, text):
    page = show("A#n#n #L#e#e") + block(LINES)
    assert read(page, unicode={"#": meaning}) == ["A#n#n #L#e#e".replace("#", text), FERRY]


def test_a_glyph_with_no_character_is_marked(read):
    page = block(line.replace("ferry", "f#rry") for line in LINES)
    assert read(page, unicode={"#": "\x01"}) == [FERRY.replace("ferry", "f\ufffdrry")]


def test_the_ligatures_of_bitmap_fonts_are_spelt_out(read):
    assert read(show(r"The \034rst o\016ce")) == ["The first office"]


def test_fonts_that_name_no_characters_get_a_warning(read):
    with pytest.warns(tg.TallygramWarning, match="no Unicode character for 100% of its text"):
        read(show(r"\001\004\005\006"))


def test_text_beyond_the_page_is_left_out(read):
    pages = [show("The ferry left.", x) + show("It came back.", x + 600) for x in (72, -528)]
    assert read(*pages) == ["The ferry left.", "It came back."]
    page = show("Kept and cut") + show("Proof", y=790)
    assert read(page, page_keys="/CropBox[0 0 122 750]") == ["Kept and"]


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("angle", [0, 2, 45, 90, 180, 270])
def test_turned_pages_and_turned_text_are_read_in_order(read, rotation, angle):
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turn = f"{cos:.4f} {sin:.4f} {-sin:.4f} {cos:.4f} 300 400 cm\n"
    page = turn + block(LINES, 0, 0) + block(LINES, 0, -80)
    assert read(page, page_keys=f"/Rotate {rotation}") == [FERRY, FERRY]


def test_sideways_text_does_not_interrupt_a_paragraph(read):
    first = block(LINES[:2]) + show("Preprint of May", 30, 300, angle=90)
    assert read(first, block(LINES[2:])) == [FERRY, "Preprint of May"]


def test_a_watermark_on_every_page_is_left_out(read):
    pages = [block([line]) + show("DRAFT", 200, 300, 60, 45) for line in LINES]
    assert read(*pages) == [FERRY]


@pytest.mark.parametrize(
    ("operands", "text"),
    [
        ("(The caf) -100 (´) 433 (e in M) -110 (¨) 443 (unchen.)", "The café in München."),
        ("(A fa) -80 (¸) 413 (cade)", "A façade"),
        ("(A fac) 413 (¸) -80 (ade)", "A façade"),
        ("(It´s `code` in ~ann, x^y)", "It´s `code` in ~ann, x^y"),
    ],
)
def test_an_accent_joins_only_a_letter_that_it_is_drawn_over(read, operands, text):
    assert read(f"BT /F 12 Tf 72 700 Td [{operands}] TJ ET") == [text]


@pytest.mark.parametrize(
    ("page", "text"),
    [
        (small("Add CaCO", "3", " to it.", -2), "Add CaCO3 to it."),
        (small("It is 5 km", "2", " in all."), "It is 5 km2 in all."),
        (small("On the 1", "st", " of May."), "On the 1st of May."),
        (small("The ferry", "12", " left."), "The ferry left."),
        (small("It left in 1990.", "2,3", " It sank."), "It left in 1990. It sank."),
    ],
)
def test_of_small_characters_only_note_marks_are_left_out(read, page, text):
    assert read(page) == [text]


def test_a_footnote_comes_after_the_paragraph_that_it_interrupts(read):
    first = small("The ferry", "1", LINES[0][9:]) + show(LINES[1], y=686)
    first += show("1 A note on boats.", y=100, size=10)
    assert read(first, block(LINES[2:])) == [FERRY, "A note on boats."]


@pytest.mark.parametrize(
    ("end", "start", "joined"),
    [
        ("2019-", "2020", "2019-2020"),
        ("2019–", "2020", "2019–2020"),
        ("noon—", "or", "noon—or"),
        ("noon", "—or", "noon—or"),
        ("noon –", "or", "noon – or"),
        ("COVID-", "19", "COVID-19"),
        ("3D-", "printed", "3D-printed"),
        ("and/", "or", "and/or"),
        ("har-", "bour", "harbour"),
        ("pre-", "and post-war", "pre- and post-war"),
    ],
)
def test_a_line_that_ends_in_a_hyphen_or_dash_is_joined_as_it_was_written(read, end, start, joined):
    page = block([f"Fares for all the years from {end}", f"{start} were the same."])
    assert read(page) == [f"Fares for all the years from {joined} were the same."]


def test_hyphens_stay_in_a_text_that_breaks_only_compounds(read):
    lines = ["A well-known, far-off, man-made, sea-", "green, two-funnelled boat."]
    assert read(block(lines)) == ["".join(lines)]


@pytest.mark.parametrize(("letters", "space"), [("船とフェ", ""), ("เรอข", ""), ("배가항구", " ")])
def test_lines_are_joined_without_a_space_in_scripts_that_have_none(read, letters, space):
    page = block(["ABCD" * 4, "ABCD" * 2])
    assert read(page, unicode=dict(zip("ABCD", letters, strict=True))) == [
        letters * 4 + space + letters * 2
    ]


@pytest.mark.parametrize(
    "margins",
    [
        lambda n: block(["Harbour Board", "Annual Report"], y=770, size=9),
        lambda n: show(["Ann Lee", "The Harbour"][n % 2], y=760),
        lambda n: show(f"{'ABCD'[n]} to Z", y=760) + show(n + 17, 500, 760),
        lambda n: show(f"Lee {n + 1}", 500, 760),
        lambda n: show(f"Page {n + 1} of 4", y=40) + show("Harbour Board", y=51),
        lambda n: show(["ix", "x", "- 1 -", "- 2 -"][n], 300, 40),
    ],
)
def test_a_paragraph_runs_on_past_headers_and_footers(read, margins):
    assert read(*(margins(n) + block([line]) for n, line in enumerate(LINES))) == [FERRY]


def test_a_text_that_repeats_itself_loses_no_line(read):
    names = ["Ann left.", "Bob left.", "Cy left."] * 3
    pages = [show(name, y=740) + block(LINES, y=700) for name in names]
    assert " ".join(read(*pages)) == " ".join(f"{name} {FERRY}" for name in names)
    page = "".join(show("Ann left.", y=y) for y in range(740, 60, -30))
    assert read(page, page, page) == ["Ann left."] * 69


@pytest.mark.parametrize("size", [12, 16])
def test_numbered_headings_that_start_pages_are_kept(read, size):
    pages = [show(f"Article {n}", y=740, size=size) + block(LINES, y=700) for n in (1, 2, 3)]
    assert read(*pages) == ["Article 1", FERRY, "Article 2", FERRY, "Article 3", FERRY]


def test_a_paragraph_runs_on_into_the_next_column(read):
    page = block(["A title"], y=650, size=16) + block(LINES * 2 + LINES[:2]) + block(LINES[2:], 320)
    assert read(page) == ["A title", " ".join([FERRY] * 3)]


def test_indents_start_paragraphs_whose_last_lines_are_full(read):
    first_line = ["\tThe ferry left the harbour and then it", *LINES[1:]]
    text = " ".join(first_line).strip()
    assert read(block(first_line * 2), block(first_line)) == [text] * 3
    hanging = ["The ferry left the harbour at noon and then it", *("\t" + x for x in LINES[1:])]
    assert read(block(hanging * 2)) == [FERRY.replace("and it", "and then it")] * 2


def test_list_items_and_table_cells_are_paragraphs(read):
    page = block(["• first item", "• second item", "1. Boil it", "2. Eat it"])
    page += show("left cell", y=500) + show("right cell", 200, 500)
    items = ["first item", "second item", "1. Boil it", "2. Eat it"]
    assert read(page) == [*items, "left cell", "right cell"]


def test_a_dash_is_a_bullet_only_before_a_tab(read):
    page = show("–") + show("nested item", 96) + show("– Who is there?", y=650)
    assert read(page) == ["nested item", "– Who is there?"]


def test_entries_of_a_table_of_contents_are_paragraphs(read):
    entries = [
        "The ferry . . . . . . . . . . . . . . . . . . 4",
        "The quay . . . . . . . . . . . . . . . . . 12",
    ]
    assert read(block([*entries, *LINES])) == [*entries, FERRY]


@pytest.mark.parametrize("page", ["", PICTURE, PICTURE + show("2", 300, 40), show("Off", 700)])
def test_a_page_with_no_text_is_named(read, page):
    with pytest.warns(tg.TallygramWarning, match=r"1 of its 2 pages has no text \(page 2\)"):
        assert read(block(LINES), page) == [FERRY]


def test_a_scan_with_only_page_numbers_is_called_a_scan(read):
    with pytest.raises(tg.InputError, match="no text, such as a scan"):
        read(*(PICTURE + show(n, 300, 40) for n in (1, 2)))


def test_a_file_locked_with_a_certificate_is_not_called_damaged(read):
    with pytest.raises(tg.InputError, match="an encrypted PDF file"):
        read(block(LINES), trailer="/Encrypt<</Filter/Adobe.PubSec/V 4>>")


def test_a_file_with_no_pages_is_not_called_damaged_after_one_that_is(read):
    with pytest.raises(pypdfium2.PdfiumError):
        pypdfium2.PdfDocument(b"%PDF-1.7")
    with pytest.raises(tg.InputError, match="a PDF file with no pages"):
        read()


def test_a_raised_number_does_not_become_a_digit_of_the_number_before_it(read):
    # The digits are drawn one by one, so that PDFium sees no end of a line between them.
    page = show("It had 556") + show("12", 126, 703, 8) + show(" boats in 1901.", 135)
    assert read(page) == ["It had 556 12 boats in 1901."]


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        (["/FT/Tx/T(a)/V(Ann Lee)", "/FT/Tx/T(b)/V(Ann Lee)"], ["Ann Lee", "Ann Lee"]),
        (["/FT/Tx/T(a)/V(Ann Lee)"] * 2, ["Ann Lee"]),
        ([r"/FT/Tx/T(a)/Ff 4096/V(It was\rlate.\r\rToo late.)"], ["It was\nlate.", "Too late."]),
        (["/FT/Tx/T(a)/V<FEFF8239>"], ["船"]),
        (["/FT/Ch/T(a)/Ff 131072/Opt[[(1)(Bus)][(2)(Ferry)]]/V(2)"], ["Ferry"]),
        (["/FT/Tx/T(a)", "/FT/Btn/T(b)/V/Yes"], []),
        (["/FT/Tx/T(a)/V(hidden)/F 2", "/FT/Tx/T(b)/V(password)/Ff 8192"], []),
    ],
)
def test_the_values_of_a_form_come_last(read, fields, values):
    widgets = "".join(f"<</Subtype/Widget/Rect[72 72 300 99]{field}>>" for field in fields)
    comment = "<</Subtype/Text/Rect[0 0 9 9]/Contents(A comment)>>"
    assert read(block(LINES), page_keys=f"/Annots[{widgets}{comment}]") == [FERRY, *values]
