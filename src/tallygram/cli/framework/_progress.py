"""Shows messages and a progress line on standard error."""

import io
import os
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from tallygram.basics._progress import note_stage, status
from tallygram.errors import redact_urls

# Quicker work shows nothing, and so does not wait for Rich to load.
_QUIET_SECONDS = 0.5


def say(message: str) -> None:
    """Print a message on standard error. If that is closed, the work goes on without it."""
    from tallygram.tables._display import escape_control_characters

    try:
        print(
            f"tallygram: {escape_control_characters(redact_urls(message))}",
            file=sys.stderr,
            flush=True,
        )
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


@contextmanager
def show_progress(message: str) -> Iterator[None]:
    """Show a progress line during the `with` block, if standard error is a terminal."""
    from tallygram.tables._display import escape_control_characters

    if not sys.stderr.isatty() or ("-" in sys.argv and os.isatty(0)):
        yield
        return
    status.read = 0
    note_stage("")
    done = threading.Event()
    display = threading.Thread(
        target=_draw_progress,
        args=(escape_control_characters(redact_urls(message)), done),
        daemon=True,
    )
    display.start()
    try:
        yield
    finally:
        done.set()
        display.join()


def show_progress_if_redirected() -> AbstractContextManager[None]:
    """Show a progress line for work that prints as it goes, if the output goes to a file.

    Output that goes to a terminal or a pipe might be mixed up with the line, so none is shown then.
    """
    try:
        to_file = stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    except io.UnsupportedOperation:  # Standard output has been redirected by --output.
        to_file = True
    return show_progress("Working") if to_file else nullcontext()


def _draw_progress(message: str, done: threading.Event) -> None:
    """Redraw a spinner with the elapsed time and the current stage, until `done` is set."""
    started = time.monotonic()
    if done.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner, console = Spinner("dots"), Console(stderr=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        while not done.wait(0.1):
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            read = f"{status.read / 1e6:,.1f} MB read" if status.read else ""
            tasks = f"{status.tasks:,} task(s) done" if status.tasks else ""
            facts = ", ".join(
                filter(
                    None, [f"{minutes}:{seconds:02}", read, status.stage, status.shards or tasks]
                )
            )
            spinner.update(text=Text(f"{message}: {facts}"))
            live.update(spinner, refresh=True)
