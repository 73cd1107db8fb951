"""Reads an XML file by its root element: as XHTML, TEI or JATS, or else as any XML."""

from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.markup._feeds import replace_escaped_html
from tallygram.reading.markup._jats import is_jats, read_jats
from tallygram.reading.markup._tei import is_tei, read_tei
from tallygram.reading.markup._xml import (
    extract_paragraphs,
    name_of_element,
    parse_xml,
    role_by_content,
)
from tallygram.reading.plain._paragraphs import documents_of


def read_xml(file: InputFile) -> Items:
    """Read a document for each TEI text or JATS article, or else the text of all the elements."""
    data = file.whole()
    if not data.strip():
        return documents_of(file, [], {})
    root = parse_xml(file, data.lstrip(), "XML file", "utf-8")
    if name_of_element(root) == "html":
        from tallygram.reading.markup._html import read_html

        return read_html(file._replace(chunks=iter([data])))
    if "opendocument" in root.tag:
        raise UnreadableError(file.name, "a flat OpenDocument file", "save it as .odt or .ods")
    # A corpus, or the answer of a service such as PubMed Central's, wraps several texts.
    for is_text, read, tags in (
        (is_tei, read_tei, ("{*}TEI", "TEI.2")),
        (is_jats, read_jats, ("{*}article",)),
    ):
        if is_text(root):
            return read(file, root, data.decode())
        outermost = (each for each in root.iter(*tags) if not list(each.iterancestors(*tags)))
        if texts := list(filter(is_text, outermost)):
            return (
                item
                for number, text in enumerate(texts, 1)
                for item in read(file._replace(name=f"{file.name}:{number}"), text, "")
            )
    replace_escaped_html(file, root)
    fields = {key: value for key, value in root.attrib.items() if "}" not in key}
    return documents_of(
        file, extract_paragraphs(file, root, role_by_content()), fields, data.decode()
    )
