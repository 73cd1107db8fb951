"""`tallygram explore`."""

import signal
from contextlib import suppress
from typing import Annotated

from typer import Context, Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._progress import say, show_progress

app = new_app("")


@command(
    app,
    "explore",
    "explore novels/",
    "explore speeches.csv --field body",
    "explore novels.tg --port 8000 --no-browser",
    keeps_fields=True,
    documents=_options.documents,
    tokenizer=_options.tokenizer,
)
def explore(
    *,
    documents: "tg.Documents",
    port: Annotated[int, Option(metavar="N", help="Where to listen; 0 picks a free port.")] = 0,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
    tokenizer: "tg.Tokenizer",
    _context: Context,
) -> None:
    """Explore texts or an index in the browser."""
    from tallygram.explorer._commands import Commands
    from tallygram.explorer._server import start_explorer

    given = _context.params
    commands = Commands(given["inputs"], _reading_options(_context), given["where"] or ())
    with show_progress("Indexing"):
        explorer = start_explorer(documents, tokenizer, port, browser, commands)
    # From here on, Ctrl-C is the normal way to stop, and not an interruption.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    with explorer, suppress(KeyboardInterrupt):
        print(explorer.url, flush=True)
        say("serving to this machine only; press Ctrl-C to stop")
        explorer.wait()


def _reading_options(context: Context) -> list[str]:
    """Return the reading and tokenizing flags that were given, for the pages' commands."""
    words = []
    for option in context.command.params:
        name = option.name or ""
        if name not in ("inputs", "port", "browser") and _options.is_given(context, name):
            value = context.params[name]
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], *[str(each)] * (each is not True)]
    return words
