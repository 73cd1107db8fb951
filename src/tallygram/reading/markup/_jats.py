"""Reads JATS, the XML of journal articles and PubMed Central, and BITS, its form for books."""

import re
from collections.abc import Callable

from tallygram.reading.core._input_file import InputFile, Items
from tallygram.reading.markup._xml import (
    Element,
    ElementRole,
    extract_paragraphs,
    name_of_element,
    role_by_content,
)
from tallygram.reading.plain._paragraphs import documents_of

_ROLES = {
    **dict.fromkeys(
        "abstract attrib caption code def disp-formula disp-quote list list-item p preformat ref "
        "sec speaker td term th title verse-group".split(),
        ElementRole.PARAGRAPH,
    ),
    **dict.fromkeys(
        "abbrev bold email ext-link inline-formula inline-graphic italic math monospace "
        "named-content overline rb roman ruby sans-serif sc strike styled-content sub sup target "
        "tex-math underline uri xref".split(),
        ElementRole.INLINE,
    ),
    **dict.fromkeys(
        "alt-text alt-title annotation annotation-xml collection-meta contrib-group index-term "
        "journal-meta long-desc object-id permissions processing-meta pub-id rp rt toc".split(),
        ElementRole.SKIPPED,
    ),
    **dict.fromkeys(["break", "verse-line"], ElementRole.LINE_BREAK),
    "fn": ElementRole.NOTE,
}
_METADATA = ("article-meta", "front-stub", "book-meta", "book-part-meta")
_TEXT_IN_METADATA = ("title-group", "book-title-group", "abstract", "trans-abstract")
_FLOATS = ("boxed-text", "fig", "fig-group", "supplementary-material", "table-wrap")
_CITATIONS = ("citation", "element-citation", "mixed-citation", "nlm-citation")
_NOTE_TYPES = ("aff", "author-notes", "corresp", "fn", "table-fn")
# Of the forms of a formula or table, the first of these that is given is read.
_PREFERRED_FORMS = ("textual-form", "table", "math", "tex-math")
_TEX_PREAMBLE = re.compile(r"(?s)\A.*\\begin\{document\}|\\end\{document\}")


def is_jats(element: Element) -> bool:
    """Return whether an element is the root of one article or book."""
    if name_of_element(element) not in ("article", "book", "book-part", "book-part-wrapper"):
        return False
    public_id = element.getroottree().docinfo.public_id or ""
    paths = ("{*}front/{*}article-meta", "{*}book-meta", "{*}book-part-meta", "{*}body/{*}sec")
    return (
        "//NLM//" in public_id
        or "dtd-version" in element.attrib
        or any(element.find(path) is not None for path in paths)
    )


def read_jats(file: InputFile, root: Element, original: str) -> Items:
    """Read the title, abstract, body and back matter, with the notes last."""
    for formula in root.iter("{*}tex-math"):
        formula.text = _TEX_PREAMBLE.sub("", formula.text or "").strip()
    paragraphs = extract_paragraphs(file, root, _make_role_function(root))
    return documents_of(file, paragraphs, _read_fields(file, root), original)


def _make_role_function(root: Element) -> Callable[[Element], ElementRole]:
    """Return the function that gives the role of each element of an article."""
    by_content = role_by_content()
    citations = root.iter(*(f"{{*}}{name}" for name in _CITATIONS))
    in_citation = {each for citation in citations for each in citation.iterdescendants()}
    in_formula = {each for formula in root.iter("{*}math") for each in formula.iterdescendants()}

    def role_of(element: Element) -> ElementRole:
        name, parent = name_of_element(element), element.getparent()
        parent_name, role = name_of_element(parent), _ROLES.get(name)
        if parent_name in _METADATA:
            return ElementRole.PARAGRAPH if name in _TEXT_IN_METADATA else ElementRole.SKIPPED
        if parent_name in ("alternatives", "citation-alternatives", "name-alternatives"):
            if element is not min(parent, key=_rank_of_form):
                return ElementRole.SKIPPED
            return role or ElementRole.INLINE
        if name in ("xref", "sup") and _is_note_mark(element):
            return ElementRole.SKIPPED
        if role:
            return role
        if name == "label":  # "Figure 1" is text, but the number of a note or a section is not.
            return ElementRole.PARAGRAPH if parent_name in _FLOATS else ElementRole.SKIPPED
        if name in _FLOATS:  # A figure or table in the middle of a sentence does not end it.
            return ElementRole.NOTE if (element.tail or "").strip() else ElementRole.PARAGRAPH
        if element in in_citation:
            previous = element.getprevious()
            return (
                ElementRole.WORD
                if previous is not None and not previous.tail
                else ElementRole.INLINE
            )
        if name == "alternatives" or element in in_formula:
            return ElementRole.INLINE
        return by_content(element)

    return role_of


def _rank_of_form(form: Element) -> int:
    """Return the preference for one of several alternative forms. The lowest is read."""
    name = name_of_element(form)
    return _PREFERRED_FORMS.index(name) if name in _PREFERRED_FORMS else len(_PREFERRED_FORMS)


def _is_note_mark(element: Element) -> bool:
    """Return whether a `sup` or `xref` is a superscript that leads to a note or a reference."""
    if name_of_element(element) == "sup":
        return element.find("{*}xref") is not None
    if element.get("ref-type") in _NOTE_TYPES:
        return True
    if element.find("{*}sup") is not None:
        return not (element.text or "").strip()
    # A number that touches the word before it is raised by the journal's style sheet.
    previous = element.getprevious()
    before = (element.getparent().text if previous is None else previous.tail) or ""
    return element.get("ref-type") == "bibr" and before[-1:].isalpha()


def _read_fields(file: InputFile, root: Element) -> dict[str, str]:
    """Return an article's language, title, first author and date of publication."""
    metadata = next(root.iter(*(f"{{*}}{name}" for name in _METADATA)), None)
    fields = {"language": root.get("{http://www.w3.org/XML/1998/namespace}lang", "")}
    if metadata is None:
        return fields

    def text_at(element: Element, *names: str) -> str:
        found = next(element.iter(*(f"{{*}}{name}" for name in names)), None)
        return (
            ""
            if found is None
            else " ".join(extract_paragraphs(file, found, _make_role_function(found)))
        )

    fields["title"] = text_at(metadata, "article-title", "book-title", "title")
    for contributor in metadata.iter("{*}contrib"):
        if contributor.get("contrib-type", "author") == "author":
            name = f"{text_at(contributor, 'given-names')} {text_at(contributor, 'surname')}"
            fields["author"] = name.strip() or text_at(contributor, "string-name", "collab")
            break
    if (date := metadata.find("{*}pub-date")) is not None:
        parts: list[str] = []
        for unit in ("year", "month", "day"):
            if not (number := text_at(date, unit)).isdigit():
                break
            parts.append(number.zfill(2))
        fields["date"] = date.get("iso-8601-date") or "-".join(parts)
    return fields
