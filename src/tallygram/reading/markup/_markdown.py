"""Reads Markdown, Quarto and R Markdown, by way of the HTML that they stand for."""

import re
from typing import Any

from tallygram.errors import argument
from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.markup._html import extract_html_text
from tallygram.reading.markup._markdown_syntax import MAX_DEPTH, make_parser
from tallygram.reading.plain._paragraphs import documents_of
from tallygram.storage._compression import inner_suffix

# A blank line after the opening `---` would make that a horizontal rule.
_FRONT_MATTER = re.compile(r"(?s)\s*(---|\+\+\+)[ \t]*\n(.*?)(?<=\n)(?:\1|\.\.\.)[ \t]*(?:\n|\Z)")
_SETTING = re.compile(r"""(?m)^["']?([\w-]+)["']?[ \t]*(?::(?!\S)|=)[ \t]*(.*)""")
_PLAIN_SETTINGS = re.compile(r"(?:[\w-]+: +\w[^\n#]*\n)*")
_FIRST_SETTING = re.compile(r"""(?:[ \t]*(?:#.*)?\n)*(?:\Z|\[|["']?[\w -]+["']?(?::\s|=))""")


def read_markdown(file: InputFile) -> Items:
    """Read Markdown without its markup, with footnotes last. The front matter gives fields."""
    original = file.whole().decode()
    fields, body = _split_front_matter(original)
    parser = make_parser(body)
    environment = {"shows_captions": inner_suffix(file.name) in (".qmd", ".rmd")}
    try:
        tokens = parser.parse(body, environment)
        # The parser would silently drop whatever is nested deeper.
        is_too_deep = any(token.level >= MAX_DEPTH for token in tokens)
    except RecursionError:
        is_too_deep = True
    if is_too_deep:
        what = f"Markdown that is nested over {MAX_DEPTH} deep"
        raise UnreadableError(
            file.name, what, f"flatten it, or use {argument('--input-format text')}"
        )
    markup = parser.renderer.render(tokens, parser.options, environment)
    return documents_of(file, extract_html_text(file, markup)[0], fields, original)


def _split_front_matter(text: str) -> tuple[dict[str, Any], str]:
    """Return the fields of the YAML or TOML at the top of a text, and the rest of the text."""
    front = _FRONT_MATTER.match(text)
    if not front or not _FIRST_SETTING.match(front[2]):
        return {}, text
    settings = _parse_settings(front[2], is_toml=front[1] == "+++")
    if not settings:
        return {}, text
    fields = {}
    for name, value in settings.items():
        items = list(filter(None, map(_as_text, value if isinstance(value, list) else [value])))
        fields[name] = items if isinstance(value, list) else "".join(items)
    return fields, text[front.end() :]


def _parse_settings(source: str, is_toml: bool) -> dict[str, Any]:
    """Parse front matter. If it is not valid, take each line that has a name and a value."""
    if is_toml:
        import tomllib

        try:
            return tomllib.loads(source)
        except (ValueError, RecursionError):
            pass
    elif not _PLAIN_SETTINGS.fullmatch(source):
        import yaml

        try:
            # This loader builds only strings, lists and dicts.
            if isinstance(settings := yaml.load(source, yaml.BaseLoader), dict):
                return settings
        except (yaml.YAMLError, RecursionError):
            pass
    return {name: value.strip(" \"'") for name, value in _SETTING.findall(source)}


def _as_text(value: object) -> str:
    """Return a simple value as text. Of a table, such as an author's, only the name is taken."""
    value = value.get("name", "") if isinstance(value, dict) else value
    if isinstance(value, dict | list):
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value).strip()
