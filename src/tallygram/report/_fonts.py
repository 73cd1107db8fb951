"""Finds installed fonts for the characters that Matplotlib's own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

FONT_REMEDY = "install a font that has them, such as Noto Sans CJK"
_MAX_FONTS = 4


def get_default_font() -> str:
    """Return the path of DejaVu Sans, the font that comes with Matplotlib."""
    from matplotlib import get_data_path

    return str(Path(get_data_path()) / "fonts/ttf/DejaVuSans.ttf")


@cache
def characters_of(font: str) -> frozenset[str]:
    """Return the characters that a font file can draw; none for an unreadable or bitmap font."""
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError, ValueError):
        if (loaded := FT2Font(font)).scalable and "resort" not in loaded.family_name.lower():
            return frozenset(map(chr, loaded.get_charmap()))
    return frozenset()


def fonts_for(words: Iterable[str]) -> list[str]:
    """Return the paths of a few fonts that together cover the letters of the words, if any do.

    The default font comes first. Each later one is the installed font that has the most letters
    that are still missing.
    """
    from matplotlib.font_manager import findSystemFonts

    fonts = [get_default_font()]
    lacking = set(filter(str.isalpha, set("".join(words)))) - characters_of(fonts[0])
    installed = sorted(findSystemFonts()) if lacking else []
    while lacking and installed and len(fonts) < _MAX_FONTS:
        best = max(
            installed, key=lambda f: (len(lacking & characters_of(f)), "bold" not in f.lower())
        )
        if not lacking & characters_of(best):
            break
        fonts.append(best)
        lacking -= characters_of(best)
    return fonts


def families_of(fonts: Iterable[str]) -> list[str]:
    """Register font files with Matplotlib, and return their family names."""
    from matplotlib.font_manager import FontProperties, fontManager

    for font in set(fonts) - {each.fname for each in fontManager.ttflist}:
        fontManager.addfont(font)
    return [FontProperties(fname=font).get_name() for font in fonts]
