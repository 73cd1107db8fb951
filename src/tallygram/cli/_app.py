"""Declares commands. Options that many commands share are written once, as a group."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import typer

F = TypeVar("F", bound=Callable[..., Any])


def new_app(help_text: str) -> typer.Typer:
    """A command group with plain help, which is quick to start."""
    return typer.Typer(
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def command(
    app: typer.Typer, name: str, *examples: str, **groups: Callable[..., Any]
) -> Callable[[F], F]:
    """Register a command.

    A keyword names one of its parameters and a function that makes that parameter's value. The
    function's own parameters take its place on the command line.
    """
    members = {key: inspect.signature(maker).parameters for key, maker in groups.items()}

    def register(function: F) -> F:
        @wraps(function)
        def run(**given: Any) -> None:
            for key, maker in groups.items():
                given[key] = maker(**{member: given.pop(member) for member in members[key]})
            function(**given)

        parameters = [
            member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for key, parameter in inspect.signature(function).parameters.items()
            for member in members.get(key, {key: parameter}).values()
        ]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        epilog = "\b\nExamples:\n" + "\n".join(f"  tallygram {line}" for line in examples)
        app.command(name, epilog=epilog if examples else None)(run)
        return function

    return register
