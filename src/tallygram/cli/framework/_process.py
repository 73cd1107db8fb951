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

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def prepare_streams() -> None:
    """Output is UTF-8 and buffered, and a stream that was closed fails when it is used."""
    # With nothing at its number, the next file to be opened would take a stream's place.
    if sys.stdin is None:
        sys.stdin = _stand_in(0, os.O_WRONLY, "r")
    if sys.stdout is None:
        sys.stdout = _stand_in(1, os.O_RDONLY, "w")
    if sys.stderr is None:
        sys.stderr = _stand_in(2, os.O_WRONLY, "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        if not sys.stdout.isatty():
            # Unbuffered, as under PYTHONUNBUFFERED, a write cut short would pass for whole.
            sys.stdout = io.TextIOWrapper(io.BufferedWriter(_Output(sys.stdout)))
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def _stand_in(number: int, flags: int, mode: str) -> Any:
    os.dup2(os.open(os.devnull, flags), number)
    return open(number, mode, closefd=False)


class _Output(io.RawIOBase):
    """Standard output that is no terminal, with each system's ways of failing made alike."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream  # Letting go of it would close it.
        self._raw: Any = getattr(stream.buffer, "raw", stream.buffer)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, data: Any) -> int:
        try:
            # The reader may have made its pipe one that does not wait when it is full.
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
    """Keep the interpreter from trying again, as it exits, to write what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def stop_on_signals() -> None:
    """Have a signal unwind the work, unless it is being ignored, as under `nohup` or `&`."""
    for number in _signals():
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)


def _signals() -> list[signal.Signals]:
    return [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]


def _stop(number: int, _frame: object) -> NoReturn:
    """Unwind, so that temporary files are removed. Only Ctrl-C can cut that short."""
    for other in set(_signals()) - {signal.SIGINT}:
        signal.signal(other, lambda *_: None)
    say("interrupted; any earlier output file is unchanged")
    sys.exit(128 + number)
