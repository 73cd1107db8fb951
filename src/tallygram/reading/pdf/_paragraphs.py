"""Joins the lines of a PDF file into paragraphs, by where they stand and how they start and end."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tallygram.reading.core._hyphens import dehyphenate
from tallygram.reading.pdf._lines import LIST_NUMBER, UNSPACED, Line, Page

# Word takes its bullets from symbol fonts, whose characters are in the private use area.
_BULLET = re.compile("[•◦▪▫●○■□‣⁃∙➢➤►❖\uf06e\uf076\uf0a7\uf0a8\uf0b7\uf0d8\uf0fc] ?|· ")
_LIST_ITEM = re.compile(f"{LIST_NUMBER.pattern}|[-–—*] ")
# An entry in a table of contents ends with dots and a page number.
_CONTENTS = re.compile(r"(?:\. ?){4}\d+$")
_HYPHENS = tuple("-‐\xad")
_UNSPACED = re.compile(f"[{UNSPACED}]")
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")
# The hyphens of "pre- and post-war" and "Ein- und Ausgang" have a space after them.
_AFTER_SUSPENDED_HYPHEN = re.compile(r"(?:and|or) \w+-|(?:und|oder|bzw\.|och|eller) ")
# Double spacing puts lines up to this many times their font size apart.
_WIDEST_SPACING = 2.6


class _PlacedLine(NamedTuple):
    """A line, and how it lies in its column. Its measures are in points.

    Attributes:
        indent: the space between the start of the column and the line.
        right_gap: the space between the end of the line and the end of the column.
        justified: whether nearly all wrapped lines of the column reach its end.
        follows_gap: whether it is set apart from the line before it, by space or as a table cell.
    """

    line: Line
    indent: float
    right_gap: float
    justified: bool
    follows_gap: bool


def find_paragraphs(pages: list[Page], notes: list[Page], seldom_breaks: bool) -> list[str]:
    """Return the paragraphs of the pages, then those of any sideways text, and then the notes.

    `seldom_breaks` says that the program which made the file does not hyphenate by default.
    """
    spacing = _measure_spacing(pages + notes)
    flows = [[page for page in pages if not page.is_sideways]]
    flows += [[page] for page in pages if page.is_sideways] + [[note] for note in notes]
    texts = (
        _join_lines([placed for page in flow for placed in _place_lines(page, spacing)])
        for flow in flows
    )
    text = dehyphenate("\n\n".join(texts), seldom_breaks).replace("\xad", "")
    return list(filter(None, (each.replace("\n", "").strip() for each in text.split("\n\n"))))


def _is_same_sentence(above: Line, below: Line) -> bool:
    """Return whether the words alone suggest that one line continues the other's sentence."""
    if above.ends_sentence:
        return False
    end, start = above.text[-1], below.text[0]
    if start.islower():
        return True
    # Scripts such as Chinese and Hebrew have no capitals to show where a sentence starts.
    caseless = start.isalpha() and not start.isupper() and not end.islower() and not end.isupper()
    return caseless or (
        (end == "–" or start == "—") and not _separator_between(above.text, below.text)
    )


def _measure_spacing(pages: list[Page]) -> dict[float, float]:
    """Return the usual distance between the lines of a paragraph, for each size of font."""
    running, every = defaultdict(list), defaultdict(list)
    for page in pages:
        for above, below in pairwise(page.lines):
            step = above.baseline - below.baseline
            if above.size == below.size and 0.8 < step / above.size < _WIDEST_SPACING:
                every[above.size].append(step)
                if _is_same_sentence(above, below):
                    running[above.size].append(step)
    spacing = {size: sorted(steps)[len(steps) // 4] for size, steps in every.items()}
    return spacing | {size: sorted(steps)[len(steps) // 3] for size, steps in running.items()}


def _place_lines(page: Page, spacing: dict[float, float]) -> Iterator[_PlacedLine]:
    """Divide a page's lines into columns, and measure each line against its column."""
    lines, (start, _, end, _) = page.lines, page.box
    if 2 * sum(bool(_RIGHT_TO_LEFT.match(line.text)) for line in lines) > len(lines):
        lines = [line._replace(left=-line.right, right=-line.left) for line in lines]
        start, end = -end, -start
    columns: list[list[Line]] = []
    for line in lines:
        if columns and _is_in_column(line, columns):
            columns[-1].append(line)
        else:
            columns.append([line])
    # Where no line shows the right margin by wrapping, it is taken to be as wide as the left.
    margin = end - (min((line.left for line in lines), default=start) - start)
    for before, column in pairwise([[], *columns]):
        # Text flows on only into a column that starts well above the end of a long one.
        rise = column[0].baseline - before[-1].baseline if before else 0
        flows = not before or (rise > 4 * column[0].size and column[0].left > before[-1].left)
        yield from _place_column(column, margin, spacing, flows)


def _is_in_column(line: Line, columns: list[list[Line]]) -> bool:
    """Return whether a line stands under the last column. A table's cell is a column too."""
    top, above = columns[-1][0], columns[-1][-1]
    if above.baseline - line.baseline < 0.5 * line.size:
        return False
    is_cell = len(columns) > 1 and abs(columns[-2][-1].baseline - top.baseline) < 3 * top.size
    if is_cell and top.left > columns[-2][-1].right:
        return line.left > top.left - 2 * line.size
    return line.right > above.left - 5 * line.size


def _place_column(
    column: list[Line], margin: float, spacing: dict[float, float], flows: bool
) -> Iterator[_PlacedLine]:
    """Measure each block of lines. A block such as a quotation may be narrower than its column.

    `flows` says that the text may run on into this column from the one before.
    """
    blocks, wrapped = [[column[0]]], [list[float]()]
    widest = max(line.right for line in column)
    for above, below in pairwise(column):
        size = max(above.size, below.size)
        usual = spacing.get(size, 1.3 * size)
        step, runs_on = above.baseline - below.baseline, _is_same_sentence(above, below)
        # A formula or a change of spacing can widen the step in the middle of a sentence.
        if step > usual + 0.2 * size and not (
            runs_on
            and step < _WIDEST_SPACING * size
            and len(above.text) > 30
            and widest - above.right < below.first_word + 3 * size
        ):
            blocks.append([])
            wrapped.append([])
        elif runs_on or above.text.endswith(_HYPHENS):
            wrapped[-1].append(above.right)
        blocks[-1].append(below)
    start = min(line.left for line in column)
    ends = sorted(right for rights in wrapped for right in rights)
    # A few lines, such as long addresses, may stick out into the margin.
    end = ends[-1 - len(ends) // 10] if ends else margin
    flush = sum(abs(right - end) < 1.5 for right in ends)
    justified = flush >= max(4, 0.7 * len(ends))
    if len(ends) < 4:
        end = max(end, widest)
    elif not justified:
        end = max(right for right in ends if right <= end + column[0].size)
    for block, rights in zip(blocks, wrapped, strict=True):
        own = min(max(line.right for line in block), end) if rights else end
        own = own if own - start > 0.6 * (end - start) else end
        for line in block:
            if not ends and line is column[-1] and len(line.text) > 30 and not line.ends_sentence:
                own = widest
            follows_gap = line is block[0] and not (flows and block is blocks[0])
            yield _PlacedLine(line, line.left - start, own - line.right, justified, follows_gap)


def _join_lines(lines: list[_PlacedLine]) -> str:
    """Return the text with a blank line between paragraphs, and a line break after each hyphen."""
    parts, opening = [], 0
    for at, placed in enumerate(lines):
        text = placed.line.text
        if bullet := _BULLET.match(text):
            text = text[bullet.end() :]
        if not at or bullet or _starts_paragraph(lines, at, opening):
            parts.append("\n\n")
            opening = at
        else:
            parts.append(_separator_between(lines[at - 1].line.text, text))
        parts.append(text)
    return "".join(parts)


def _starts_paragraph(lines: list[_PlacedLine], at: int, opening: int) -> bool:
    """Return whether this line starts a paragraph. The last one started at the line `opening`."""
    above, below = lines[at - 1], lines[at]
    size, text = above.line.size, below.line.text
    if below.follows_gap or (above.line.text[-1].isdigit() and _CONTENTS.search(above.line.text)):
        return True
    # This is the space that would be left if the next word had been put on the line above.
    spare = (above.right_gap - below.line.first_word) / size
    resized = abs(size - below.line.size) > 0.1 * size
    ends_sentence = above.line.ends_sentence
    if above.line.text.endswith(_HYPHENS) and above.line.text[-2:-1].isalnum() and not resized:
        return False
    if _LIST_ITEM.match(text):
        first = lines[opening]
        if ends_sentence or (_LIST_ITEM.match(first.line.text) and below.indent < first.indent + 1):
            return True
    if _is_same_sentence(above.line, below.line):
        return spare > 3 or abs(size - below.line.size) > 0.22 * size
    if resized or spare > (0.45 if ends_sentence and not text[0].islower() else 3):
        return True
    if text[0].islower():
        return False
    if ends_sentence and above.justified and above.right_gap > 0.8 * size:
        return True
    # A heading at the top of a page has no gap above it to tell it by.
    is_alone = at + 1 < len(lines) and lines[at + 1].follows_gap and below.right_gap > 4 * size
    if ends_sentence and is_alone and at - 1 > opening and text[-1].isalnum():
        return True
    return _has_first_line_indent(lines, at, opening, ends_sentence)


def _has_first_line_indent(
    lines: list[_PlacedLine], at: int, opening: int, ends_sentence: bool
) -> bool:
    """Return whether the indent of `lines[at]` shows it to be the first line of a paragraph.

    The previous paragraph started at the line `opening`. `ends_sentence` says whether the line
    above ends a sentence.
    """
    above, below = lines[at - 1], lines[at]
    least = 0.7 * below.line.size
    shift = below.indent - above.indent
    if at - 1 > opening:
        # The later lines of a paragraph are in line with one another, unless they are centred.
        centred = abs(below.right_gap - above.right_gap - shift) < least
        return abs(shift) > least and (ends_sentence or (shift > 0 and not centred))
    # Two indented lines are two first lines, unless the line after them is indented as well.
    if not ends_sentence or below.indent < least or abs(shift) > least:
        return False
    after = lines[at + 1] if at + 1 < len(lines) else below
    return after.indent < below.indent - least and not after.follows_gap


def _separator_between(above: str, below: str) -> str:
    """Return what joins two lines of a paragraph: a space, nothing, or a break after a hyphen."""
    attached = len(above) > 1 and above[-2] not in " -*"
    if above.endswith(_HYPHENS) and attached:
        return " " if _AFTER_SUSPENDED_HYPHEN.match(below) else "\n"
    if (above[-1] in "–—/" and attached) or (below[0] == "—" and below[1:2].strip()):
        return ""
    return "" if _UNSPACED.match(above[-1]) and _UNSPACED.match(below) else " "
