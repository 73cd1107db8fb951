import io
import zipfile

import pytest

import tallygram as tg

SCHEMAS = "http://schemas.openxmlformats.org"


def workbook(*rows):
    """Return an xlsx file. A cell is its text, or its XML."""

    def as_xml(cell):
        return cell if cell.startswith("<c") else f'<c t="inlineStr"><is><t>{cell}</t></is></c>'

    sheet = "".join(f"<row>{''.join(map(as_xml, row))}</row>" for row in rows)
    relationships = f"{SCHEMAS}/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="w" Type="{relationships}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{relationships}"><sheets>'
        '<sheet name="S" sheetId="1" r:id="s"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="s" Type="{relationships}'
        '/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/>'
        '<xf numFmtId="46"/></cellXfs></styleSheet>',
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{sheet}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(out := io.BytesIO(), "w") as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("<c><v>1234567890123456</v></c>", "1234567890123456"),
        ('<c r="A2" t="n" s="0"><v>1234567890123456789</v></c>', "1234567890123456789"),
        ("<c><v>1.23456789012345E+18</v></c>", "1234567890123450000"),
        ("<c><v>0.30000000000000004</v></c>", "0.3"),
        ("<c><v>7</v></c>", "7"),
        ('<c s="1"><v>18264</v></c>', "1950-01-01"),
        ('<c s="1"><v>99999999</v></c>', "99999999"),
    ],
)
def test_a_number_keeps_its_digits(documents_in, cell, value):
    (document,) = documents_in("a.xlsx", workbook(["id", "text"], [cell, "ferry"]))
    assert (document.id, document.text) == (value, "ferry")


def test_escaped_characters_are_decoded(documents_in):
    assert documents_in("a.xlsx", workbook(["text"], ["a_x000D_\nb"]))[0].text.split() == ["a", "b"]


def test_a_cell_that_says_text_is_no_header(documents_in):
    with pytest.raises(tg.InputError, match=r"no column is named 'text' .*kind, body"):
        documents_in("a.xlsx", workbook(["kind", "body"], ["text", "hello"], ["image", "a photo"]))


def test_an_empty_workbook_is_said_to_be_empty(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook())
    with pytest.raises(tg.InputError, match="it has no cells with text"):
        list(tg.Documents(tmp_path / "a.xlsx"))
