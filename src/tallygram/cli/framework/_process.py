"""Makes the standard streams and the signals behave alike, however the command was started."""

import errno
import io
import os
import select
import signal
import stat
import sys
from typing import Any, NoReturn

from tallygram.cli.framework._progress import say

_STOP_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def prepare_streams() -> None:
    """Make standard output buffered UTF-8, and fill in any standard stream that is closed."""
    # If a standard descriptor stayed closed, the next file to be opened would take its number.
    if sys.stdin is None:
        sys.stdin = _open_null_stream(0, os.O_WRONLY, "r")
    if sys.stdout is None:
        sys.stdout = _open_null_stream(1, os.O_RDONLY, "w")
    if sys.stderr is None:
        sys.stderr = _open_null_stream(2, os.O_WRONLY, "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        if not sys.stdout.isatty():
            # Without a buffer, as under PYTHONUNBUFFERED, a partial write would go unnoticed.
            sys.stdout = io.TextIOWrapper(io.BufferedWriter(_RedirectedStdout(sys.stdout)))
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def _open_null_stream(number: int, flags: int, mode: str) -> Any:
    """Open the null device at descriptor `number`, and return a stream for it.

    If `flags` give the opposite direction to `mode`, any use of the stream fails.
    """
    os.dup2(os.open(os.devnull, flags), number)
    return open(number, mode, closefd=False)


class _RedirectedStdout(io.RawIOBase):
    """Standard output to a file or pipe, whose write errors are the same on every system."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream  # The stream would be closed if it were garbage-collected.
        self._raw: Any = getattr(stream.buffer, "raw", stream.buffer)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, data: Any) -> int:
        """Write bytes, and wait while a pipe is full. Explain the error if it is closed."""
        try:
            # The reader may have made the pipe non-blocking, so wait while it is full.
            while (size := self._raw.write(data)) is None:
                select.select([], [self], [])
        except OSError as error:
            if error.errno == errno.EBADF:
                raise OSError(error.errno, "it is closed; redirect it, or use -o") from None
            # This is how Windows says that the reader has gone.
            if error.errno == errno.EINVAL and not stat.S_ISREG(os.fstat(self.fileno()).st_mode):
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise
        return int(size)


def drop_output() -> None:
    """Point standard output at the null device, so that a failed write is not retried at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def stop_on_signals() -> None:
    """Make a stop signal exit cleanly, unless it is being ignored, as under `nohup` or `&`."""
    for number in _available_stop_signals():
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _exit_on_signal)


def _available_stop_signals() -> list[signal.Signals]:
    return [getattr(signal, name) for name in _STOP_SIGNAL_NAMES if hasattr(signal, name)]


def _exit_on_signal(number: int, _frame: object) -> NoReturn:
    """Raise SystemExit, so that temporary files are removed. Only Ctrl-C can interrupt that."""
    for other in set(_available_stop_signals()) - {signal.SIGINT}:
        signal.signal(other, lambda *_: None)
    say("interrupted; any earlier output file is unchanged")
    sys.exit(128 + number)
