"""Lets in only the user who started the server, and tells the browser to trust no text."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Another site can point its own name at this machine, but then the browser sends that name. Any
# port passes, as an SSH tunnel may have another.
_OWN_HOST = re.compile(r"(?i)(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def guarded(app: ASGIApp, token: str) -> ASGIApp:
    """Every request needs the token in its URL. A cookie would go to every local server."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        given = QueryParams(scope["query_string"]).get("token", "")
        answer = app
        if not _OWN_HOST.fullmatch(Headers(scope=scope).get("host", "")):
            answer = PlainTextResponse("This server answers only as 127.0.0.1 or localhost.", 400)
        elif not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            answer = PlainTextResponse("Open the whole address that tallygram printed.", 403)
        await answer(scope, receive, send_with_headers)

    return guard
