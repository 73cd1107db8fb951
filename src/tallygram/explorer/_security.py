"""Restricts the server to the user who started it, and sets the browser's security headers."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Checking the Host header stops DNS rebinding: another site can point its own name at this machine,
# but the browser then sends that name. Any port is accepted, since an SSH tunnel may use a
# different one.
_OWN_HOST = re.compile(r"(?i)(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def require_token(app: ASGIApp, token: str) -> ASGIApp:
    """Wrap an application so that it requires a local host name, and the token in the URL.

    The token is not kept in a cookie, since a cookie would be sent to every local server.
    """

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
