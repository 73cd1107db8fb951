"""Finds the code, mathematics and markup in a text, so that only its prose is corrected."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from tallygram.text.tokenizer._regex import compile_pattern

MARKUPS = ("auto", "text", "markdown", "rst", "latex", "html")
_SUFFIXES = {
    "markdown": ".md .markdown .mdx .rmd .qmd",
    "rst": ".rst",
    "latex": ".tex .ltx",
    "html": ".html .htm .xhtml .xml .svg .tei",
}
# A match of one of these patterns shows that a text has that markup.
_MARKUP_CLUES = {
    "markdown": r"(?m)^ {0,3}(?:```|~~~)|^#{1,6} \S|\]\([^\s()]++\)",
    "rst": r"(?m)^\.\. [\w:-]++[: ]|::\r?\n\s*?\n[ \t]+\S|^>>> ",
    "latex": r"\\[a-zA-Z]{2,}+[\[{]",
    "html": r"(?i)</[a-z][\w:-]*+>|<!doctype|<!--|<(?:br|img|hr)\b",
}

# The first argument of these TeX commands is a name, a length or a formula, and not prose.
_TEX_NAMING = (
    r"begin|end|label|[a-zA-Z]{0,6}ref|input|include(?:graphics|only)?|url|texttt|ensuremath"
    r"|usepackage|documentclass|bibliography(?:style)?|bibitem|(?:this)?pagestyle|[hv]space|lstinline"
    r"|(?:text)?color|set(?:length|counter)|usetikzlibrary|newtheorem|newenvironment|index"
    r"|[gG]ls(?:pl)?|[aA]c(?:r?[a-z]|rshort|rlong)?|hyper(?:target|link)"
)
# No argument of these TeX commands is prose.
_TEX_KEYS = r"[a-zA-Z]{0,6}(?:cite[a-z]*|refrange)|mintinline"
_TEX_ARGUMENT = r"(?:\[[^\[\]]*+\])*+ ?\{(?:[^{}]|\{[^{}]*+\}){0,2000}+\}"
# This matches one of the commands above with those arguments, or any other command's name.
TEX_COMMAND = (
    rf"\\(?:{_TEX_KEYS})\*?(?:{_TEX_ARGUMENT})++|\\(?:{_TEX_NAMING})\*?{_TEX_ARGUMENT}"
    r"|\\input \S+|\\(?:[a-zA-Z@]+|.)"
)
_TEX_BLOCKS = (
    "verbatim|Verbatim|lstlisting|minted|[a-z]*code|alltt|comment|tikzpicture|algorithmic|math"
    "|displaymath|equation|(?:IEEE)?eqnarray|(?:fl)?align|alignat|gather|multline"
)
_TEX_BLOCK = rf"(?s:\\begin\{{(?<name>(?:{_TEX_BLOCKS})\*?)\}}.*?(?:\\end\{{\g<name>\}}|\Z))"
_LINE_BREAK = r"\n(?![ \t\r]*+\n)"
_IN_A_PARAGRAPH = rf"(?:[^\n]|{_LINE_BREAK})"
_INLINE_TAG = r"</?(?:a|b|em|i|mark|small|span|strong|su[bp]|u|wbr|hi)\b[^<>]*+>"
_IN_A_WORD = r"(?<!\p{L})\p{L}*+"
_INDENTED = r"(?:\n(?:\g<indent>[ \t][^\n]*+|[ \t\r]*+(?=\n)))*+"

# Each pattern is bounded or runs to the text's end, so that none takes quadratic time.
_MATHEMATICS = [
    rf"\$\$(?:[^$\n]|{_LINE_BREAK}){{1,5000}}+\$\$",
    rf"(?<![\w\\$])\$(?![\s\d])(?:[^$\n]|{_LINE_BREAK}){{1,500}}+(?<!\s)\$",
    r"(?<![\w\\$])\$\d[^$\n\\^_=]{0,40}+[\\^_=][^$\n]{0,200}+(?<!\s)\$",
]
_BACKTICKS = (
    rf"(?<!`)(?<ticks>`{{1,5}}+)(?:[^`\n]|{_LINE_BREAK}|(?!\g<ticks>(?!`))`++){{1,500}}+\g<ticks>"
)
_HTML = [
    r"(?s:<!--.*?(?:-->|\Z))",
    r"(?is:<(?<tag>script|style|pre|math)\b[^<>]*+>.*?(?:</\g<tag>>|\Z))",
    rf"(?i:<(?<tag>code|kbd|samp|var|tt)\b[^<>]*+>{_IN_A_PARAGRAPH}{{0,2000}}?</\g<tag>>)",
    # These match template tags and MathJax.
    r"\{[{%#:.][^{}\n]{0,500}+\}++",
    rf"\\\({_IN_A_PARAGRAPH}{{0,500}}?\\\)|\\\[{_IN_A_PARAGRAPH}{{0,2000}}?\\\]",
    # These match a word with a tag or an entity inside it.
    rf"(?<!\p{{L}})\p{{L}}++(?:(?:{_INLINE_TAG})++\p{{L}}++)++",
    rf"{_IN_A_WORD}(?:&(?!nbsp|[mn]dash|[lr]dquo|quot|amp|[lg]t)#?\w{{1,20}};\p{{L}}*+)++",
    r"&\w{1,20};",
    r"""<[/!?]?[a-zA-Z](?:='[^']{0,2000}+'|[^<>"]|"[^"]{0,2000}+"){0,2000}+>""",
]
_PATTERNS = {
    "text": _MATHEMATICS,
    "html": [*_HTML, "`"],
    "markdown": [
        r"\A(?<rule>---|\+\+\+)\r?\n(?:[^\n]*+\n){1,100}?\g<rule>",
        _BACKTICKS,
        *_MATHEMATICS,
        *_HTML,
        r"\]\([^()\n]{0,2000}+\)|\]\[[^\[\]\n]{0,200}+\]|\[[\^@!][^\[\]\n]{0,200}+\]",
        r"(?m:^ {0,3}\[[^\[\]\n]{1,200}+\]:[^\n]*+)",
        r"\[\[[^\[\]\n]{1,200}+\]\]|(?m:^(?::::|import [^\n]{1,200}? from ['\"])[^\n]*+)|~~",
        _TEX_BLOCK,
        r"(?<!\w)_++(?=\p{L}[\p{L} ,']{0,200}+_)|(?<=\s_{1,2}\p{L}[\p{L} ,']{0,60})_++(?!\w)|\|",
    ],
    "rst": [
        r"(?m:^(?<indent>[ \t]*+)\.\. (?:code|sourcecode|literalinclude|math|raw|highlight|toctree"
        r"|doctest|test|auto|image|include|parsed-literal|productionlist"
        rf"|graph|digraph|uml|mermaid|plot|ipython|jupyter|csv-table)[^\n]*+{_INDENTED})",
        r"(?m:^[ \t]*+\.\. (?:(?:note|warning|tip|hint|important|caution|seealso)::|\[\S{1,40}\]))",
        # This matches the first line and the options of any other directive.
        r"(?m:^[ \t]*+\.\. [^\n]*+(?:\n[ \t]++:[^\n]*+)*+)",
        r"(?m:^[ \t]*+>>> [^\n]*+(?:\n[ \t]*+\S[^\n]*+)*+)",
    ],
    "within rst's lines": [
        r"(?m:^[ \t]*+:[^:\n]{1,80}+:(?=\s))",
        rf"(?::[\w:.+-]{{1,40}}:)?{_BACKTICKS}_{{0,2}}",
        r"\|[\w -]{1,60}+\|",
    ],
    "latex": [
        r"\A(?s:.{0,50000}?)\\begin\{document\}",
        r"%[^\n]*+",
        _TEX_BLOCK,
        r"(?s:\\\[.*?(?:\\\]|\Z)|\\\(.*?(?:\\\)|\Z))",
        r"(?<signs>\$\$?+)(?:[^$\\]|\\.){1,5000}+\g<signs>",
        r"\\verb\*?(?<mark>[^\w\s])[^\n]{0,500}?\g<mark>",
        r"\\(?:(?:re)?newcommand|def\b|begin\{(?:tabular|array|figure|table))[^\n]*+",
        # This matches a word with an accent command or a soft hyphen inside it.
        rf"""{_IN_A_WORD}(?:\{{?\\(?:['"`^~=.-]|[cvHu](?=\{{))\{{?\\?\p{{L}}++\}}*+\p{{L}}*+)++""",
        TEX_COMMAND,
        r"[{}~`]",
    ],
}
# This matches a word that is broken at a line's end, or by markup: dif{}ferent, **dif**ferent.
_BROKEN_WORD = (
    r"(?<!\p{L})\p{L}++(?:(?:[-\u00ad\u2010]\r?\n[ \t]*+|\u00ad|\{\}|\*{1,2}+(?:\\ )?|\\ \*++)"
    r"\p{Ll}++)++"
    r"|(?<!\p{L})\p{L}*+\[\p{L}{1,3}\]\p{Ll}++"
)
# This matches a literal block of reStructuredText: the indented or quoted lines after a final `::`.
_LITERAL_BLOCK = (
    r"(?m)^(?![ \t]*+\.\. \S+?::[ \t\r]*+$)(?<margin>[ \t]*+)[^\n]*?\K::(?:[ \t\r]*+\n){2,}+"
    r"(?:(?<indent>\g<margin>[ \t]++)[^\n]*+(?:\n(?:\g<indent>[^\n]*+|[ \t\r]*+(?=\n)))*+"
    r"|(?:\g<margin>[>$%#!][^\n]*+\n?)++)"
)
# These match prose that the markup depends on, as its length must fit or a link repeats it.
_RST_TITLE = r"^[^\n]*+(?=\n(?<sign>[-=~^\"'*+#`])\g<sign>{2,}+[ \t\r]*+$)"
_RST_TABLE = r"^[ \t]*+(?:=++ ++=[^\n]*+(?:\n[ \t\r]*+\S[^\n]*+)*+|\|[^\n]*+(?<=\|\r?))"
_LINK_TARGETS = {
    r"\]\(#": r"^ {0,3}#[^\n]*+",
    r"(?m)^ {0,3}\[[^\[\]\n]{1,200}+\]:": r"\[[^\[\]\n]{1,200}+\](?!\(|\[[^\]])",
}


def markup_of(name: str) -> str:
    """Return the markup that a file name's suffix implies, or "auto" if it implies none."""
    suffix = PurePath(name).suffix.lower()
    return next((kind for kind, listed in _SUFFIXES.items() if suffix in listed.split()), "auto")


def _detect_markups(text: str, markup: str) -> list[str]:
    """Return the kinds of markup to skip: the given one, or for "auto" those found in the text."""
    if markup != "auto":
        return [markup]
    kinds = [kind for kind, clue in _MARKUP_CLUES.items() if re.search(clue, text)] or ["text"]
    # In Markdown, a backslash or a tag is most likely part of its code or mathematics.
    return ["markdown"] if "markdown" in kinds and "\\begin{document}" not in text else kinds


def _find_spans(pattern: str, text: str) -> list[tuple[int, int]]:
    return [each.span() for each in compile_pattern(pattern).finditer(text)]


def mask_markup(text: str, markup: str) -> str:
    """Return the text with all except its prose blanked out. Words keep their offsets."""
    kinds, broken = _detect_markups(text, markup), _find_spans(_BROKEN_WORD, text)
    if "rst" in kinds:
        text = _blank_out(text, _find_spans(_LITERAL_BLOCK, text))
        kinds.append("within rst's lines")
    for kind in kinds:
        if kind == "markdown":
            text = _blank_out(text, _find_code_blocks(text))
        text = _blank_out(text, _find_spans("|".join(_PATTERNS[kind]), text))
    return _blank_out(text, broken)


def find_protected_spans(text: str, markup: str) -> list[tuple[int, int]]:
    """Return, in order, the spans where changing a word would break a table, a title or a link."""
    kinds = _detect_markups(text, markup)
    patterns = [_RST_TABLE, _RST_TITLE] if "rst" in kinds else []
    if "markdown" in kinds:
        patterns += [target for link, target in _LINK_TARGETS.items() if re.search(link, text)]
    return _find_spans("(?m)" + "|".join(patterns), text) if patterns else []


def _find_code_blocks(text: str) -> Iterator[tuple[int, int]]:
    """Yield the span of each fenced or indented code block of a Markdown text.

    This needs a parser, since whether a line counts as indented depends on the lists around it.
    """
    if not re.search(r"```|~~~| {4}|\t", text):
        return
    from markdown_it import MarkdownIt

    starts = [0, *(end.end() for end in re.finditer(r"\r\n?|\n", text)), len(text)]
    for block in MarkdownIt("commonmark").disable("inline").parse(text):
        if block.type in ("fence", "code_block") and block.map:
            yield starts[block.map[0]], starts[block.map[1]]


def _blank_out(text: str, spans: Iterable[tuple[int, int]]) -> str:
    """Replace each span with U+FFFC and enough spaces to keep its length.

    The U+FFFC keeps the words on either side from being taken as adjacent.
    """
    parts, at = [], 0
    for start, stop in spans:
        if stop > start:
            parts += [text[at:start], "\ufffc".ljust(stop - start)]
            at = stop
    return "".join([*parts, text[at:]])
