"""`tallygram info`."""

from typing import Annotated

from typer import Argument, Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._output import print_rows
from tallygram.cli.framework._progress import show_progress

app = new_app("")


@command(app, "info", "info model.tg", "info model.tg --verify", form=_options.row_format)
def info(
    *,
    path: Annotated[str, Argument(metavar="FILE", help="A .tg, ARPA or KenLM binary file.")],
    verify: Annotated[
        bool, Option("--verify", help="Check the whole file against its checksums.")
    ] = False,
    form: str,
) -> None:
    """Say what a saved file holds."""
    from tallygram.reading.io._bytes import display_name

    with show_progress(f"Reading {display_name(path)}"):
        facts = tg.info(path, verify=verify)
    if form == "jsonl":
        print_rows(tg.Table(**{name: [value] for name, value in facts.items()}), form)
    else:
        print_rows(
            tg.Table(property=list(facts), value=list(map(_format_property, facts.values()))), form
        )


def _format_property(value: object) -> str:
    """Format one property of a saved file as text, joining the items of any list."""
    if isinstance(value, list | tuple):
        nested = any(isinstance(item, list | tuple) for item in value)
        return ("; " if nested else " ").join(map(_format_property, value))
    return (
        f"{value:.6g}" if isinstance(value, float) else "unknown" if value is None else str(value)
    )
