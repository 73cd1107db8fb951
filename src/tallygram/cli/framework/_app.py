"""Declares commands. Options that many commands share are written once, as a group."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from copy import copy
from functools import wraps
from typing import Annotated, Any, TypeVar

import typer

from tallygram.cli.framework._help import OPTION_HEADINGS, Command, CommandGroup

F = TypeVar("F", bound=Callable[..., Any])

# The groups whose options come last in the help, after the command's own.
_COMMON = ("documents", "reading", "tokenizer")
_OUTPUT = typer.Option(
    "--output",
    "-o",
    metavar="FILE",
    show_default=False,
    help="Print to this. A name in .csv, .tsv or .jsonl sets the format.",
)
_EXTRA = {
    name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
    for name, kind, default in [
        ("_output", Annotated[str, _OUTPUT], "-"),
        ("_context", typer.Context, inspect.Parameter.empty),
    ]
}


def new_app(help_text: str) -> typer.Typer:
    """A command group with plain help, which is quick to start."""
    return typer.Typer(
        cls=CommandGroup,
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def narrowed(app: typer.Typer, words: Sequence[str]) -> typer.Typer | None:
    """A copy of `app` with just the command that `words` start with; None if they name none.

    Typer builds the parser of every command before it runs one, which would slow each start.
    """
    if not words:
        return None
    kept = copy(app)
    kept.registered_commands = [each for each in app.registered_commands if each.name == words[0]]
    kept.registered_groups = []
    for group in map(copy, app.registered_groups):
        # A group without a name lends its commands to the one above.
        if group.typer_instance and (not group.name or group.name == words[0]):
            group.typer_instance = narrowed(group.typer_instance, words[bool(group.name) :])
            if group.typer_instance:
                kept.registered_groups.append(group)
    return kept if kept.registered_commands or kept.registered_groups else None


def command(
    app: typer.Typer, name: str, *examples: str, **groups: Callable[..., Any]
) -> Callable[[F], F]:
    """Register a command.

    A keyword names one of its parameters and a function that makes that parameter's value. The
    function's own parameters take its place on the command line. A command with a `form`
    prints its result, and gets `--output`.
    """
    from tallygram.cli.framework._ignored_flags import noting_flags
    from tallygram.cli.framework._options import names_tokenizer, own_tokenizer
    from tallygram.cli.framework._output_file import redirected, spare_inputs

    members = {key: inspect.signature(maker).parameters for key, maker in groups.items()}

    def register(function: F) -> F:
        own = inspect.signature(function).parameters

        @wraps(function)
        def run(_context: typer.Context, _output: str = "-", **given: Any) -> None:
            target = nullcontext() if _output == "-" else redirected(_output, given, _context)
            if "output" in given and name != "convert":  # It may work in place.
                spare_inputs(given["output"], given)
            with noting_flags(_context, given):
                for key, maker in groups.items():
                    given[key] = maker(**{member: given.pop(member) for member in members[key]})
                if {"documents", "tokenizer"} <= groups.keys() and not names_tokenizer(_context):
                    given["tokenizer"] = own_tokenizer(given["documents"], given["tokenizer"])
                if "_context" in own:
                    given["_context"] = _context
                with target:
                    function(**given)

        parameters = [
            (key in _COMMON and member.default is not member.empty, member)
            for key, parameter in (own | _EXTRA).items()
            if key != "_output" or "form" in own
            for member in members.get(key, {key: parameter}).values()
        ]
        listed = [
            member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for _, member in sorted(parameters, key=lambda pair: pair[0])
        ]
        run.__dict__["__signature__"] = inspect.Signature(listed)
        run.__dict__["option_headings"] = {
            member: OPTION_HEADINGS[key]
            for key in groups.keys() & OPTION_HEADINGS
            for member in members[key]
        }
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in listed}
        epilog = "\b\nExamples:\n" + "\n".join(f"  tallygram {line}" for line in examples)
        app.command(name, cls=Command, epilog=epilog, short_help=function.__doc__)(run)
        return function

    return register
