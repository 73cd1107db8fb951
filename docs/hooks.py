"""MkDocs hooks: adds the pages at the clone's root and the two references, and mends links."""

import inspect
import re
from pathlib import Path

import typer
from mkdocs.structure.files import File

import tallygram as tg
from tallygram.cli._registry import build_app
from tallygram.compat import kenlm

ROOT = Path(__file__).resolve().parents[1]
ROOT_PAGES = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "NOTICE.md")
MODULES = {"tg": tg, "tg.lm": tg.lm, "tg.rows": tg.rows, "tallygram.compat.kenlm": kenlm}


def on_files(files, config):
    pages = {name: (ROOT / name).read_text("utf-8") for name in ROOT_PAGES}
    pages = {name: text.replace("](docs/", "](") for name, text in pages.items()}
    pages["LICENSE.md"] = f"# Licence\n\n{(ROOT / 'LICENSE').read_text('utf-8')}"
    commands = command_sections(typer.main.get_command(build_app()), "tallygram")
    pages["reference/commands.md"] = "\n\n".join(["# Command reference", *commands])
    pages["reference/python.md"] = "\n\n".join(["# Python reference", *python_sections()])
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, **_):
    """The pages are written to be read as plain files, in the clone's layout."""
    markdown = re.sub(r"\]\(\.\./((?:\.\./)?[A-Z]+\.md)", r"](\1", markdown)
    markdown = markdown.replace("](LICENSE)", "](LICENSE.md)")

    # In a table, GitHub wants a bar in code escaped, and MkDocs would show the backslash.
    def unescaped(row):
        return re.sub("`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"(?m)^\|.*", unescaped, markdown)


def command_sections(command, name, parent=None):
    """The `--help` of a command, and of all those under it."""
    settings = command.context_settings | {"terminal_width": 96}
    context = typer.Context(command, parent, name.split()[-1], **settings)
    text = command.get_help(context)
    yield f"{'#' * max(2, len(name.split()))} {name}\n\n```text\n{text}\n```"
    for word, each in getattr(command, "commands", {}).items():
        yield from command_sections(each, f"{name} {word}", context)


def python_sections():
    yield "`help()` shows the same text. The examples assume `import tallygram as tg`."
    for prefix, module in MODULES.items():
        yield f"## {prefix}"
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield f"### {prefix}.{name}"
                yield from described(name, thing)
            for member, value in members(thing) if inspect.isclass(thing) else ():
                yield f"#### {name}.{member}"
                yield from described(member, value)


def members(kind):
    """Its public methods and properties, less those of Python's own classes."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("tallygram")]
    for name in dict.fromkeys(name for base in ours for name in vars(base)):
        value = None if name.startswith("_") else getattr(kind, name, None)
        is_member = inspect.isroutine(value) or isinstance(value, property)
        if is_member and value.__doc__ and not value.__doc__.startswith("Alias for field"):
            yield name, value


def described(name, thing):
    """The signature and the docstring, as blocks of Markdown."""
    if signature := signature_of(thing):
        yield f"```py\n{name}{signature}\n```"
    parts = re.split(r"(?m)^([A-Z][a-z]+):\n((?:(?: {4}.*)?\n)+)", f"{inspect.getdoc(thing)}\n")
    yield prose(parts[0])
    for title, indented, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        body = re.sub(r"(?m)^ {4}", "", indented).strip()
        yield f"**{title}**"
        if title == "Example":
            yield f"```pycon\n{body}\n```"
        elif title in ("Args", "Attributes", "Raises"):
            yield re.sub(r"(?m)^([*\w][^:\n]*):", r"- `\1`:", prose(body))
        else:
            yield prose(body)
        yield prose(after)


def signature_of(thing):
    """Without types, which the docstring explains; nothing for what is not called."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    public = [each for each in parameters if each.name != "self" and each.name[0] != "_"]
    shown = str(inspect.Signature([each.replace(annotation=each.empty) for each in public]))
    if inspect.isclass(thing) and not public:
        return ""
    return "\n    ".join(re.findall(r".{1,80}(?:,(?= )|$)", shown)).replace("\n     ", "\n    ")


def prose(text):
    """Outside code, `<s>` would be taken for a tag. The docs' pages become links."""
    text = re.sub(r"docs/([\w-]+\.md)", r"[\1](../\1)", text)
    return re.sub(
        r"(?m)`[^`]*`|^ {4}.*=.*|<", lambda found: "&lt;" if found[0] == "<" else found[0], text
    )
