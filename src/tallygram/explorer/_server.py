"""Starts and stops the explorer's web server."""

import secrets
import socket
import sys
import threading
import webbrowser
from typing import Self

from tallygram.corpus._sources import apply_tokenizer_options
from tallygram.errors import OptionError, argument, check_range
from tallygram.explorer._commands import Commands
from tallygram.explorer._explored_texts import ExploredTexts
from tallygram.reading._source_of import Texts
from tallygram.text.tokenizer._tokenizer import AnyTokenizer

_LOOPBACK = "127.0.0.1"


class Explorer:
    """A server that `explore` has started. It runs until it is closed, or Python ends.

    Attributes:
        url: its first page. Whoever has this address, on this machine, can read the texts.
    """

    url: str

    def __init__(self, subject: ExploredTexts, listener: socket.socket) -> None:
        import uvicorn

        from tallygram.explorer._routes import create_application

        token = secrets.token_urlsafe(16)
        self.url = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
        settings = uvicorn.Config(
            create_application(subject, token),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(settings)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Block until the server is closed, or Ctrl-C is pressed.

        Example:
            >>> explorer = tg.explore("Some text.", browser=False)
            >>> explorer.close()
            >>> explorer.wait()
        """
        while self._thread.is_alive():
            self._thread.join(0.5)  # On Windows, a wait with no end would not see Ctrl-C.

    def close(self) -> None:
        """Stop the server.

        Example:
            >>> tg.explore("Some text.", browser=False).close()
        """
        self._server.should_exit = True
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"


def explore(
    texts: Texts,
    *,
    port: int = 0,
    browser: bool = True,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Explorer:
    """Serve pages for exploring texts, to this machine alone. See docs/explorer.md.

    Args:
        texts: an `Index`, or anything that `Index.build` takes, which is then indexed in memory.
        port: where to listen; 0 picks a free one.
        browser: open the first page in the default browser.
        tokenizer, lowercase, language: as for `Corpus.from_texts`.

    Returns:
        The server, which is now running in the background. In a script, call its `wait`.

    Raises:
        InputError: the input cannot be read, has no words, or is a `Corpus`.
        OptionError: the port is taken, or the tokenizer is unknown.

    Example:
        >>> with tg.explore(["Foxes run.", "Dogs bark."], browser=False) as explorer:
        ...     explorer.url.startswith("http://127.0.0.1:")
        True
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    return start_explorer(texts, tokenizer, port, browser, Commands(["IN"], []))


def start_explorer(
    texts: Texts, tokenizer: AnyTokenizer, port: int, browser: bool, commands: Commands
) -> Explorer:
    """Start the server as `explore` does. Its pages use `commands` to show command lines.

    With `browser`, its address is also opened in a web browser.
    """
    check_range("port", port, 0, 65535)
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise OptionError(
            f"cannot listen on port {port}: {error.strerror}; give another, or "
            f"{argument('--port 0')}"
        ) from None
    try:
        if sys.platform == "linux":  # Connections inherit TCP_NODELAY, and so send without delay.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        explorer = Explorer(ExploredTexts(texts, tokenizer, commands), listener)
    except BaseException:
        listener.close()
        raise
    if browser:
        # A browser that runs in the terminal does not return until it is closed.
        threading.Thread(target=webbrowser.open, args=(explorer.url,), daemon=True).start()
    return explorer
