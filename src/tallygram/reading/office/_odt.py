"""Reads OpenDocument text files, which are zip files of XML."""

from collections.abc import Iterable
from functools import partial

from tallygram.reading.core._input_file import InputFile, Items
from tallygram.reading.core._zip import open_zip
from tallygram.reading.markup._xml import Element, ElementRole, extract_paragraphs, name_of_element
from tallygram.reading.office._symbol_fonts import find_glyphs
from tallygram.reading.office._word_processing import normalize_hyphens, parse_part, read_properties
from tallygram.reading.plain._paragraphs import documents_of

_KIND = "OpenDocument file"
_TEXT, _STYLE, _DRAW, _SVG = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("text", "style", "drawing", "svg-compatible")
)
_ROLES = {
    **dict.fromkeys(["p", "h"], ElementRole.PARAGRAPH),
    "note-body": ElementRole.NOTE,
    "line-break": ElementRole.LINE_BREAK,
    **dict.fromkeys(["s", "tab"], ElementRole.SPACE),
    **dict.fromkeys(
        "annotation tracked-changes note-citation number ruby-text table-of-content binary-data "
        "index-title-template index-entry-span covered-table-cell forms script desc object".split(),
        ElementRole.SKIPPED,
    ),
}
_FAMILIES = {f"{_TEXT}p": "paragraph", f"{_TEXT}h": "paragraph", f"{_TEXT}span": "text"}


class _OdtStyles:
    """Finds the properties of text that an element has from its style and those around it."""

    def __init__(self, parts: Iterable[Element]) -> None:
        self.fonts: dict[str, str] = {}
        self.styles: dict[tuple[str, str], Element] = {}
        for part in parts:
            for face in part.iterfind(f"{{*}}font-face-decls/{_STYLE}font-face"):
                self.fonts[face.get(f"{_STYLE}name")] = face.get(f"{_SVG}font-family", "")
            for style in part.iterfind(f"*/{_STYLE}style"):
                self.styles[style.get(f"{_STYLE}family"), style.get(f"{_STYLE}name")] = style
        self._found: dict[tuple[str, str, str], str | None] = {}

    def find(self, element: Element, attribute: str) -> str | None:
        """Return a text property from the element's style or from one that it is based on."""
        family = _FAMILIES.get(element.tag, "")
        name = element.get(f"{_TEXT}style-name")
        key = (family, name, attribute)
        if key not in self._found:
            value, seen = None, set()
            while value is None and name not in seen and (family, name) in self.styles:
                seen.add(name)
                style = self.styles[family, name]
                properties = style.find(f"{_STYLE}text-properties")
                value = None if properties is None else properties.get(attribute)
                name = style.get(f"{_STYLE}parent-style-name")
            self._found[key] = value
        return self._found[key]

    def apply(self, element: Element, font: str = "", display: str = "") -> None:
        """Remove hidden text below an element, and translate text that is in a symbol font."""
        if element.tag in _FAMILIES:
            if _FAMILIES[element.tag] == "paragraph":
                font = display = ""
            font = self.find(element, f"{_STYLE}font-name") or font
            display = self.find(element, f"{_TEXT}display") or display
        glyphs = find_glyphs(self.fonts.get(font, font)) or {}
        hidden = display == "none"
        if hidden or glyphs:
            element.text = None if hidden else (element.text or "").translate(glyphs)
            for child in element:
                child.tail = None if hidden else (child.tail or "").translate(glyphs)
        for child in element.iterchildren("{*}*"):
            if hidden and child.tag not in _FAMILIES:
                child.set(f"{_TEXT}display", "none")
            else:
                self.apply(child, font, display)


def read_odt(file: InputFile) -> Items:
    """Read the body and then the notes and text boxes, with all tracked changes accepted."""
    with open_zip(file, _KIND) as package:
        parse = partial(parse_part, file, package, kind=_KIND)
        manifest = parse("META-INF/manifest.xml")
        if manifest is not None and manifest.find(".//{*}encryption-data") is not None:
            raise file.encrypted(_KIND)
        content, shared_styles = parse("content.xml"), parse("styles.xml")
        fields = read_properties(parse("meta.xml"))
    body = None if content is None else content.find("{*}body")
    if body is None:
        raise file.damaged(_KIND, "it has no body")
    _OdtStyles(part for part in (shared_styles, content) if part is not None).apply(body)
    return documents_of(file, normalize_hyphens(extract_paragraphs(file, body, _find_role)), fields)


def _find_role(element: Element) -> ElementRole:
    """Return how to read an OpenDocument element, such as inline, as a note or not at all."""
    name = name_of_element(element)
    # SVG's elements are the title and description of a picture.
    if element.tag.startswith(_SVG) or _is_hidden(element):
        return ElementRole.SKIPPED
    if name == "note-ref" and element.get(f"{_TEXT}reference-format", "text") == "text":
        return ElementRole.SKIPPED  # It repeats a note's mark.
    if name not in _ROLES and element.tag.startswith(_DRAW):
        # A shape may be anchored in the middle of a word. What it holds is read in its place.
        return ElementRole.INLINE if element.getparent().tag.startswith(_DRAW) else ElementRole.NOTE
    return _ROLES.get(name, ElementRole.INLINE)


def _is_hidden(element: Element) -> bool:
    """Return whether a section, field or paragraph was hidden when the file was saved."""
    if element.get(f"{_TEXT}display") == "none" or element.get(f"{_TEXT}is-hidden") == "true":
        return True
    return _FAMILIES.get(element.tag) == "paragraph" and any(
        field.get(f"{_TEXT}is-hidden") == "true"
        and next(field.iterancestors(f"{_TEXT}p", f"{_TEXT}h")) is element
        for field in element.iter(f"{_TEXT}hidden-paragraph")
    )
