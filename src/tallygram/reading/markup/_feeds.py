"""Turns the HTML that RSS and Atom feeds hold as escaped text into paragraphs."""

from tallygram.reading.core._input_file import InputFile
from tallygram.reading.markup._xml import Element, name_of_element

_ROOTS = ("rss", "feed", "RDF")
# RSS has HTML in these elements without saying so. Atom says so in the attribute `type`.
_HTML_IN_RSS = ("description", "encoded")
_HTML_TYPES = ("html", "text/html")
_NOT_IN_XML = dict.fromkeys({*range(32), 0xFFFE, 0xFFFF} - {ord("\n")}, " ")


def replace_escaped_html(file: InputFile, root: Element) -> None:
    """If the tree is a feed, replace its HTML with a `p` element for each visible paragraph."""
    if name_of_element(root) not in _ROOTS:
        return
    from lxml import etree

    from tallygram.reading.markup._html import extract_html_text

    for element in list(root.iter("*")):
        is_html = element.get("type") in _HTML_TYPES or name_of_element(element) in _HTML_IN_RSS
        if is_html and element.text and not len(element):
            paragraphs, _ = extract_html_text(file, element.text)
            element.text = None
            for paragraph in paragraphs:
                block = etree.SubElement(element, "p")
                # A reference in HTML may stand for a control code, which XML cannot hold.
                block.text, *lines = paragraph.translate(_NOT_IN_XML).split("\n")
                for line in lines:
                    etree.SubElement(block, "br").tail = line
