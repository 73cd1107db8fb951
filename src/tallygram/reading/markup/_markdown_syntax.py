"""Extends the CommonMark parser with the syntax that GitHub, pandoc and Quarto add.

The rules keep a construct's text and its division into paragraphs, and none of its formatting.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby, pairwise

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

MAX_DEPTH = 100

_DIV_FENCE = re.compile(r" *:{3,} *(\{.*\}|[\w-]+(?:\[.*\])?)? *:* *")
_DASHES = re.compile(r" *-{2,}( +-{2,})* *")
_GRID_RULE = re.compile(r" *\+([-=:]+\+)+ *")
_ATTRIBUTES = r"""\{:? *(?:(?:[#.][^\s{}]++|-|[\w-]++=(?:"[^"]*+"|[^\s{}"]++)) *+)++\}"""
_HEADING_ATTRIBUTES = re.compile(_ATTRIBUTES + r"\Z")
# These start a table's caption, an item of a task list, and GitHub's alerts.
_LEADING_MARK = re.compile(r": +|\[[ xX]\] +|\[!(?:NOTE|TIP|IMPORTANT|WARNING|CAUTION)\]\s*")
_FIGURE = re.compile(r"(?s)!\[(.+)\]\([^()]*\)(?:\{[^{}]*\})?")
# These are the shortcodes of Quarto and Hugo, Jekyll's tags, and kramdown's attributes.
_TEMPLATE_TAG = re.compile(r"\{\{[<%][^{}]*[>%]\}\}|\{%[^{}]*%\}|\{:[^{}\n]*\}")
_SUPERSCRIPT_OR_SUBSCRIPT = re.compile(r"([~^])([+−-]?[^\W_]+[+−-]?)\1(?!\1)")
_RAW_FORMAT = re.compile(r"\{=(\w+)\}")
_RAW_SPAN = re.compile(r"`([^`]+)`\{=(\w+)\}")
_CHUNK_OPTIONS = re.compile(r"\A(?:(?:#|//|%%|--)\|.*\n)+")


def make_parser(text: str) -> MarkdownIt:
    """Return a parser for a text. It has only the rules that the text needs, for speed."""
    parser = MarkdownIt("commonmark", {"maxNesting": MAX_DEPTH + 1})
    parser.enable(["table", "strikethrough"])
    parser.core.ruler.before("inline", "block_marks", _remove_block_marks)
    blocks, spans = parser.block.ruler, parser.inline.ruler
    if "[^" in text or "^[" in text:
        from mdit_py_plugins.footnote import footnote_plugin

        parser.use(footnote_plugin)
    if re.search(r"\n *[:~][ \t]", text):
        from mdit_py_plugins.deflist import deflist_plugin

        parser.use(deflist_plugin)
    if re.search(r"[\])`]\{", text):
        from mdit_py_plugins.attrs import attrs_plugin

        parser.use(attrs_plugin, spans=True)
    if ":::" in text:
        blocks.before(
            "fence", "div_fence", _parse_div_fence, {"alt": ["paragraph", "blockquote", "list"]}
        )
    if "--" in text:
        blocks.before("code", "aligned_table", _parse_aligned_table)
    if "+-" in text or "+=" in text:
        blocks.before("table", "grid_table", _parse_grid_table)
    if "| " in text:
        blocks.before("paragraph", "line_block", _parse_line_block)
    if "`{=" in text:
        spans.before("backticks", "raw_span", _parse_raw_span)
    if _TEMPLATE_TAG.search(text):
        spans.push("template_tag", _parse_template_tag)
    if ("^" in text or "~" in text) and _SUPERSCRIPT_OR_SUBSCRIPT.search(text):
        spans.push("superscript_or_subscript", _parse_superscript_or_subscript)
    return parser


def _remove_block_marks(state: StateCore) -> None:
    """Remove the marks at the edges of paragraphs, headings and code, before spans are parsed."""
    for opening, token in pairwise([Token("", "", 0), *state.tokens]):
        if token.type == "fence":
            if raw := _RAW_FORMAT.fullmatch(token.info.strip()):
                token.type, token.content = "html_block", token.content * (raw[1] == "html")
            elif token.info.startswith("{"):
                token.content = _CHUNK_OPTIONS.sub("", token.content)
        elif opening.type == "heading_open":
            token.content = _HEADING_ATTRIBUTES.sub("", token.content)
        elif opening.type == "paragraph_open":
            if mark := _LEADING_MARK.match(token.content):
                token.content = token.content[mark.end() :]
                if mark[0].startswith(":"):
                    token.content = _HEADING_ATTRIBUTES.sub("", token.content)
            elif state.env["shows_captions"] and (figure := _FIGURE.fullmatch(token.content)):
                token.content = figure[1]


def _get_line(state: StateBlock, number: int) -> str:
    """Return a line with its indentation, but without the marks of the blocks that it is in."""
    start = state.bMarks[number] + state.tShift[number]
    return " " * (state.sCount[number] - state.blkIndent) + state.src[start : state.eMarks[number]]


def _add_paragraph(state: StateBlock, text: str) -> None:
    state.push("paragraph_open", "p", 1)
    token = state.push("inline", "", 0)
    token.content, token.children = text.strip(), []
    state.push("paragraph_close", "p", -1)


def _parse_div_fence(state: StateBlock, start: int, _end: int, silent: bool) -> bool:
    """Skip a line that opens or closes a fenced div, such as `::: {.callout-note}`."""
    if not _DIV_FENCE.fullmatch(_get_line(state, start)):
        return False
    if not silent:
        state.line = start + 1
    return True


def _parse_line_block(state: StateBlock, start: int, end: int, _silent: bool) -> bool:
    """Read verse whose lines each start with `|`."""
    lines: list[str] = []
    for number in range(start, end):
        line = _get_line(state, number)
        if line.startswith("| ") or line == "|":
            lines.append(line[1:].strip())
        elif lines and line.startswith(" ") and line.strip():
            lines[-1] += line
        else:
            break
        state.line = number + 1
    if lines:
        _add_paragraph(state, "<br>".join(lines))
    return bool(lines)


def _parse_aligned_table(state: StateBlock, start: int, end: int, _silent: bool) -> bool:
    """Read pandoc's simple and multiline tables, whose columns stand under rows of dashes."""
    if start + 2 >= end or "--" not in state.src[state.bMarks[start] : state.eMarks[start + 1]]:
        return False
    is_ruled_above = bool(_DASHES.fullmatch(_get_line(state, start)))
    lines: list[str] = []
    while start + len(lines) < end and not state.isEmpty(start + len(lines)):
        lines.append(_get_line(state, start + len(lines)))
        if len(lines) == 2 and not is_ruled_above and not _DASHES.fullmatch(lines[1]):
            return False
    ruler = next((line for line in lines if _DASHES.fullmatch(line) and " " in line.strip()), None)
    if ruler is None or len(lines) < 2 or (ruler is lines[-1] and not is_ruled_above):
        return False
    has_header = ruler is not lines[0]
    # Under a rule, rows may take several lines, and run on past blank lines to a closing rule.
    if is_ruled_above and not _DASHES.fullmatch(lines[-1]):
        closings = range(start + len(lines), end)
        last = next((n for n in closings if _DASHES.fullmatch(_get_line(state, n))), None)
        if last is None:
            return False
        lines = [_get_line(state, number) for number in range(start, last + 1)]
    is_multiline = is_ruled_above and (has_header or any(not line.strip() for line in lines))
    edges = [0, *[dashes.start() for dashes in re.finditer("-+", ruler)][1:]]
    for is_gap, group in groupby(lines, lambda line: not line.strip("- ")):
        rows = [] if is_gap else [list(_cut_at_columns(line, edges)) for line in group]
        for row in [map("\n".join, zip(*rows, strict=True))] if is_multiline else rows:
            for cell in row:
                _add_paragraph(state, cell)
    state.line = start + len(lines)
    return True


def _parse_grid_table(state: StateBlock, start: int, end: int, _silent: bool) -> bool:
    """Read a table that is drawn with `+`, `-` and `|`. Its cells may hold any blocks."""
    if not _GRID_RULE.fullmatch(_get_line(state, start)):
        return False
    lines: list[str] = []
    while start + len(lines) < end:
        if not (line := _get_line(state, start + len(lines)).strip()).startswith(("+", "|")):
            break
        lines.append(line)
    edges = sorted(
        {at for line in lines if line[0] == "+" for at, c in enumerate(line) if c == "+"}
    )
    for is_rule, group in groupby(lines, _GRID_RULE.fullmatch):
        cells: dict[int, list[str]] = {}
        for line in [] if is_rule else group:
            parts: list[tuple[int, str]] = []
            for column, part in enumerate(_cut_at_columns(line, edges)):
                if part.startswith(("|", "+")) or not parts:
                    parts.append((column, part[1:].removeprefix(" ")))
                else:  # The cell spans several columns.
                    parts[-1] = (parts[-1][0], parts[-1][1] + part)
            for column, part in parts:
                cells.setdefault(column, []).append(part.rstrip().removesuffix("|"))
        for cell in cells.values():
            text = "\n".join(cell)
            indent = min((len(each) - len(each.lstrip()) for each in cell if each), default=0)
            text = "\n".join(each[indent:] for each in cell) if indent else text
            state.md.block.parse(text, state.md, state.env, state.tokens)
    state.line = start + len(lines)
    return True


def _cut_at_columns(line: str, edges: list[int]) -> Iterator[str]:
    """Yield the part of a line from each edge to the next. A wide character takes two columns."""
    if not line.isascii():
        line = "".join(
            character + "\0" * (unicodedata.east_asian_width(character) in "WF")
            for character in unicodedata.normalize("NFC", line)
        )
    for left, right in pairwise([*edges, len(line) + edges[-1]]):
        yield line[left:right].replace("\0", "")


def _parse_raw_span(state: StateInline, silent: bool) -> bool:
    """Read code that is marked as raw output, of which only HTML is shown."""
    if not (found := _RAW_SPAN.match(state.src, state.pos, state.posMax)):
        return False
    if not silent and found[2] == "html":
        state.push("html_inline", "", 0).content = found[1]
    state.pos = found.end()
    return True


def _parse_template_tag(state: StateInline, _silent: bool) -> bool:
    """Skip a template tag, such as a shortcode of Quarto or Hugo."""
    if found := _TEMPLATE_TAG.match(state.src, state.pos, state.posMax):
        state.pos = found.end()
    return bool(found)


def _parse_superscript_or_subscript(state: StateInline, silent: bool) -> bool:
    """Read a superscript or a subscript, as in `19^th^` and `H~2~O`."""
    if found := _SUPERSCRIPT_OR_SUBSCRIPT.match(state.src, state.pos, state.posMax):
        state.pending += "" if silent else found[2]
        state.pos = found.end()
    return bool(found)
