"""Parses XML, and gathers the paragraphs of a tree by the role of each element."""

import html.entities
import re
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Any, TypeAlias

from tallygram.errors import argument, warn
from tallygram.reading.core._input_file import InputFile, UnreadableError
from tallygram.reading.plain._paragraphs import Paragraphs

Element: TypeAlias = Any


class ElementRole(Enum):
    """The effect of an element on the extracted text, such as starting a paragraph."""

    INLINE = 1
    PARAGRAPH = 2
    SKIPPED = 3
    # A note's text is put after all the rest, so that it does not split a sentence.
    NOTE = 4
    LINE_BREAK = 5
    SPACE = 6
    # A line or page ends within a word.
    JOIN = 7
    # A token of an annotated text, which may have no space around it.
    WORD = 8


_MAX_DEPTH = 256
# These match libxml2's messages for a well-formed file that exceeds one of its limits.
_TOO_DEEP = re.compile(r"Excessive depth in document")
_TOO_LONG = re.compile(r"(?i)huge|too (long|big|large)|limit exceeded")
_TOO_MANY_ENTITIES = re.compile(r"Maximum entity (amplification|nesting)|entity reference loop")
_CUT_SHORT = re.compile(r"Premature end of data|CData section not finished")
# Elements that are inline in other XML, even if they stand alone in their parent.
_USUALLY_INLINE = frozenset("a b i u em strong span sub sup hi emph italic bold".split())


def parse_xml(file: InputFile, data: bytes, kind: str, encoding: str | None = None) -> Element:
    """Parse XML and return its root element. No entity is expanded, and nothing is fetched.

    `kind` names the file's format in error messages.
    """
    from lxml import etree

    def parse(huge_tree: bool = False, recover: bool = False) -> Element:
        """Parse the data, and try again with laxer settings after an error that is harmless."""
        parser = etree.XMLParser(
            encoding=encoding,
            resolve_entities=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            huge_tree=huge_tree,
            recover=recover,
        )
        try:
            return etree.fromstring(data, parser)
        except etree.XMLSyntaxError as error:
            messages = " ".join(entry.message for entry in parser.error_log)
            if _TOO_DEEP.search(messages):
                raise _make_depth_error(file) from error
            if _TOO_MANY_ENTITIES.search(messages):
                what = "an XML file whose entities would expand to many times its size"
                raise UnreadableError(file.name, what, "write out their text") from error
            if _TOO_LONG.search(messages) and not huge_tree:
                return _check_depth(file, parse(huge_tree=True))
            # A repeated id, or a prefix that only the DTD declares, leaves the file well formed.
            if not recover and parser.error_log and not parser.error_log.filter_from_fatals():
                return _drop_unknown_prefixes(parse(huge_tree, recover=True))
            cut_short = f"it breaks off at line {error.lineno}, with elements still open"
            damage = file.damaged(kind, cut_short if _CUT_SHORT.match(error.msg) else error.msg)
            if kind == "XML file":
                remedy = f"mend it, or read it leniently with {argument('--input-format html')}"
                damage = UnreadableError(file.name, damage.what, remedy)
            raise damage from error

    return parse()


def _make_depth_error(file: InputFile) -> UnreadableError:
    what = f"XML that is nested over {_MAX_DEPTH} deep"
    return UnreadableError(file.name, what, "flatten it, or save it as plain text")


def _check_depth(file: InputFile, root: Element) -> Element:
    """Apply the limit on nesting, which the parser lifts along with its limit on a text's size."""
    level = [root]
    for _ in range(_MAX_DEPTH):
        if not (level := [child for element in level for child in element]):
            return root
    raise _make_depth_error(file)


def _drop_unknown_prefixes(root: Element) -> Element:
    """Remove undeclared namespace prefixes from the tags of a tree, and return its root."""
    for element in root.iter("*"):
        if ":" in (name := name_of_element(element)):
            element.tag = re.sub(r"\A(?![^\W\d])", "_", name.rpartition(":")[2])
    return root


def name_of_element(element: Element) -> str:
    """Return an element's tag without the namespace, or "" for an entity."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def extract_paragraphs(
    file: InputFile, root: Element, role_of: Callable[[Element], ElementRole]
) -> list[str]:
    """Return the paragraphs below an element, with those of its notes last."""
    text, notes, unknown = Paragraphs(), [root], set()

    # The parser refuses nesting over 256 deep.
    def walk(element: Element, role: ElementRole) -> None:
        """Add an element's text as its role says, and set any notes aside to be read later."""
        if role is ElementRole.SKIPPED:
            return
        if role is ElementRole.NOTE:
            notes.append(element)
            return
        if role is ElementRole.PARAGRAPH:
            text.end()
        elif role is ElementRole.JOIN:
            text.join(hyphen=True)
        elif role is ElementRole.LINE_BREAK:
            text.break_line()
        elif role is not ElementRole.INLINE:
            text.add(" ")
        text.add(element.text)
        for child in element:
            if isinstance(child.tag, str):
                walk(child, role_of(child))
            else:
                text.add(known := html.entities.html5.get(f"{child.name};"))
                unknown.update([] if known else [child.name])
            text.add(child.tail)
        if role is ElementRole.PARAGRAPH:
            text.end()

    for element in notes:
        walk(element, ElementRole.PARAGRAPH)
    if unknown:
        warn(f"{file.name}: entities such as &{min(unknown)}; are never expanded, so were left out")
    return text.done


def role_by_content() -> Callable[[Element], ElementRole]:
    """Return the function that gives roles in XML of no known kind.

    An element is inline if its parent has text of its own, and otherwise a paragraph.
    """

    @lru_cache(512)
    def has_text(parent: Element) -> bool:
        return any(each and each.strip() for each in [parent.text, *(c.tail for c in parent)])

    def role(element: Element) -> ElementRole:
        name = name_of_element(element).lower()
        if name == "xref" and element.get("ref-type") == "fn":
            return ElementRole.SKIPPED
        if name in ("br", "lb"):
            return ElementRole.LINE_BREAK
        if name in ("w", "word", "tok", "token", "c", "pc"):
            return ElementRole.WORD
        inline = name in _USUALLY_INLINE or has_text(element.getparent())
        return (
            ElementRole.INLINE
            if inline and name not in ("p", "para", "title")
            else ElementRole.PARAGRAPH
        )

    return role
