"""The styles of a Word file, as far as they decide what text is shown."""

from typing import NamedTuple

from tallygram.reading.markup._xml import Element
from tallygram.reading.office._symbol_fonts import Glyphs, find_glyphs


class RunFormat(NamedTuple):
    """Whether text is hidden, and the name of its font. None means that a value is inherited."""

    hidden: bool | None = None
    font: str | None = None


def get_attribute(element: Element | None, name: str = "val") -> str | None:
    """Return an attribute in any namespace, since Strict and Transitional files have their own."""
    if element is not None:
        for key, value in element.items():
            if key.rpartition("}")[2] == name:
                return str(value)
    return None


def is_on(value: str | None) -> bool:
    """Return whether the value of an on/off property means on, as a missing value does."""
    return value not in ("0", "false", "off")


def _read_run_format(properties: Element | None) -> RunFormat:
    """Return the visibility and font that a run's properties (`rPr`) set."""
    hidden = font = None
    if properties is not None:
        for child in properties.iterchildren("{*}vanish", "{*}rFonts"):
            if child.tag.endswith("vanish"):
                hidden = is_on(get_attribute(child))
            else:
                font = get_attribute(child, "asciiTheme") or get_attribute(child, "ascii")
    return RunFormat(hidden, font)


class DocxStyles:
    """The visibility and font of each style, including what it inherits from its base styles."""

    def __init__(self, root: Element | None) -> None:
        found = () if root is None else root.iterchildren("{*}style")
        self._elements = {get_attribute(style, "styleId") or "": style for style in found}
        self._formats: dict[str | None, RunFormat] = {}

    def _find_style_format(self, name: str | None) -> RunFormat:
        """Return the visibility and font of a named style, following its base styles."""
        if name not in self._formats:
            hidden = font = None
            base, seen = name, set()
            while base in self._elements and base not in seen:
                seen.add(base)
                run_format = _read_run_format(self._elements[base].find("{*}rPr"))
                hidden, font = (
                    run_format.hidden if hidden is None else hidden,
                    font or run_format.font,
                )
                base = get_attribute(self._elements[base].find("{*}basedOn"))
            self._formats[name] = RunFormat(hidden, font)
        return self._formats[name]

    def resolve(
        self, properties: Element | None, paragraph_style: str | None
    ) -> tuple[bool, Glyphs | None]:
        """Return whether a run with these properties is hidden, and its symbol font, if any."""
        own = _read_run_format(properties)
        named = None if properties is None else next(properties.iterchildren("{*}rStyle"), None)
        character = self._find_style_format(get_attribute(named))
        paragraph = self._find_style_format(paragraph_style)
        # Hiding is a toggle: a character style that hides undoes a paragraph style that does.
        by_style = bool(character.hidden) != bool(paragraph.hidden)
        font = own.font or character.font or paragraph.font
        return by_style if own.hidden is None else own.hidden, find_glyphs(font) if font else None
