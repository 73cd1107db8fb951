"""Fonts such as Symbol and Wingdings, which show other characters than the ones that are stored."""

from typing import TypeAlias

# A table for `str.translate`.
Glyphs: TypeAlias = dict[int, str]

# Adobe's Symbol encoding, from 0x20 and from 0xA0. The parts of tall brackets are spaces here.
_SYMBOL_LOW = (
    " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_"
    "‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼"
)
_SYMBOL_HIGH = "€ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…  ↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑           ⟩∫"
# The faces and arrows that Word's AutoCorrect types in Wingdings, and the ticks and boxes of forms.
_WINGDINGS = dict(
    zip(b"JKL\xdf\xe0\xe7\xe8\xf3\xfb\xfc\xa8\xfd\xfe", "☺😐☹←→←→⇔✗✓☐☒☑", strict=True)
)
# Word stores a symbol as its byte plus this, which is in Unicode's private use area.
PRIVATE_USE = 0xF000


def _make_table(known: Glyphs) -> Glyphs:
    """Map each byte, and its private use form, to its character. Other pictures become spaces."""
    return {
        base + byte: known.get(byte, " ")
        for byte in range(0x20, 0x100)
        for base in (0, PRIVATE_USE)
    }


_FONTS = {
    "symbol": _make_table(dict(enumerate(_SYMBOL_LOW, 0x20)) | dict(enumerate(_SYMBOL_HIGH, 0xA0))),
    "wingdings": _make_table(_WINGDINGS),
    **dict.fromkeys(
        ["wingdings 2", "wingdings 3", "webdings", "zapfdingbats", "zapf dingbats", "marlett"],
        _make_table({}),
    ),
}


def find_glyphs(font: str) -> Glyphs | None:
    """Return what a symbol font shows for each stored character, or None for an ordinary font."""
    return _FONTS.get(font.strip(" '\"").lower())


def decode_symbol(font: str, code: int) -> str:
    """Return the character that a font shows for a code, or nothing if the code is not valid."""
    if not 0x20 <= code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        return ""
    return chr(code).translate(find_glyphs(font) or {})
