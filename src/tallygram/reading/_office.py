"""Word and OpenDocument files, which are zip files of XML; and RTF."""

import re
import zipfile

from tallygram.reading._input_file import InputFile, Items
from tallygram.reading._paragraphs import documents_of, without_bullet
from tallygram.reading._xml import Element, Role, name_of_element, paragraphs_in, parsed
from tallygram.reading._zip import open_zip, read_part

_WORD = {
    "p": Role.PARAGRAPH,
    "txbxContent": Role.NOTE,
    **dict.fromkeys(["br", "cr"], Role.LINE_BREAK),
    **dict.fromkeys(["tab", "ptab"], Role.SPACE),
    "noBreakHyphen": Role.HYPHEN,
    # `Fallback` repeats a drawing's text for older programs, and `rt` is a reading above a word.
    **dict.fromkeys(["del", "moveFrom", "Fallback", "pPr", "rPr", "rt"], Role.SKIPPED),
}
_OPEN_DOCUMENT = {
    **dict.fromkeys(["p", "h"], Role.PARAGRAPH),
    **dict.fromkeys(["note-body", "text-box"], Role.NOTE),
    "line-break": Role.LINE_BREAK,
    **dict.fromkeys(["s", "tab"], Role.SPACE),
    **dict.fromkeys(
        "annotation tracked-changes note-citation table-of-content ruby-text desc binary-data "
        "number".split(),
        Role.SKIPPED,
    ),
}
# Dublin Core's names, and those of the formats' own; of two for one field, the first counts.
_PROPERTIES = {"title": "title", "initial-creator": "author", "creator": "author"}
_PROPERTIES |= {"created": "date", "creation-date": "date", "date": "date", "language": "language"}

_RTF_BRACE = re.compile(r"\\[\\{}]|[{}]")
_RTF_NOTE = re.compile(r"\{(?:\\\*)?\\footnote\b")
_RTF_BREAK = re.compile(r"(\\\\)|\\(?:par|cell|nestcell)(?![a-zA-Z]) ?")


def read_docx(file: InputFile) -> Items:
    """The body and then the notes, as they stand with all tracked changes accepted."""
    kind = "Word file"
    with open_zip(file, kind) as package:
        names = package.namelist()
        parts = [n for n in names if re.fullmatch(r"word/(document\d*|footnotes|endnotes)\.xml", n)]
        if not any("document" in name for name in parts):
            raise file.damaged(kind, "it has no document")
        paragraphs = []
        for name in sorted(parts, key=lambda name: ("document" not in name, "endnotes" in name)):
            root = parsed(file, read_part(file, package, name), kind)
            paragraphs += paragraphs_in(file, root, _word_role, only_in="t")
        fields = _properties(file, package, "docProps/core.xml", kind)
    return documents_of(file, paragraphs, fields)


def _word_role(element: Element) -> Role:
    name = name_of_element(element)
    if name == "r" and (hiding := element.find("{*}rPr/{*}vanish")) is not None:
        return Role.INLINE if {"0", "false"} & set(hiding.values()) else Role.SKIPPED
    if name == "sdt" and (part := element.find("{*}sdtPr//{*}docPartGallery")) is not None:
        return Role.SKIPPED if "Table of Contents" in part.values() else Role.INLINE
    return _WORD.get(name, Role.INLINE)


def read_odt(file: InputFile) -> Items:
    """As `read_docx`."""
    kind = "OpenDocument file"
    with open_zip(file, kind) as package:
        if b"encryption-data" in read_part(file, package, "META-INF/manifest.xml"):
            raise file.encrypted(kind)
        body = parsed(file, read_part(file, package, "content.xml"), kind).find("{*}body")
        fields = _properties(file, package, "meta.xml", kind)
    if body is None:
        raise file.damaged(kind, "it has no body")

    def role(element: Element) -> Role:
        if "svg" in element.tag:  # A picture's title and description.
            return Role.SKIPPED
        return _OPEN_DOCUMENT.get(name_of_element(element), Role.INLINE)

    return documents_of(file, paragraphs_in(file, body, role), fields)


def _properties(file: InputFile, package: zipfile.ZipFile, name: str, kind: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    if name in package.namelist():
        root = parsed(file, read_part(file, package, name), kind)
        for tag, field in _PROPERTIES.items():
            if text := (root.findtext(f".//{{*}}{tag}") or "").strip():
                fields.setdefault(field, text)
    return fields


def read_rtf(file: InputFile) -> Items:
    """The body and then the notes."""
    from striprtf.striprtf import rtf_to_text

    source = file.whole().decode("latin-1")
    if not source.rstrip("\0 \r\n\t").endswith("}"):
        raise file.damaged("RTF file", "it is cut short")
    # striprtf would drop the notes, write `|` between cells, and add each link's address.
    source = _with_notes_last(source).replace("HYPERLINK", "hyper link")
    source = _RTF_BREAK.sub(lambda found: found[1] or r"\par\par ", source)
    source = re.sub(r"[\x80-\xff]", lambda found: rf"\'{ord(found[0]):x}", source)
    try:
        text = rtf_to_text(source)  # type: ignore[no-untyped-call]
        # Characters beyond U+FFFF come as two halves.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16")
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise file.damaged("RTF file", error) from error
    paragraphs = (without_bullet(each.strip()) for each in text.split("\n\n"))
    return documents_of(file, list(filter(None, paragraphs)), {})


def _with_notes_last(source: str) -> str:
    body, notes, at = [], [], 0
    while note := _RTF_NOTE.search(source, at):
        depth, stop = 1, len(source)
        for brace in _RTF_BRACE.finditer(source, note.end()):
            if not (depth := depth + (brace[0] == "{") - (brace[0] == "}")):
                stop = brace.end()
                break
        body.append(source[at : note.start()])
        notes.append(r"\par {" + source[note.end() : stop])
        at = stop
    rest, _, tail = source[at:].rpartition("}")
    return "".join([*body, rest, *notes, "}", tail])
