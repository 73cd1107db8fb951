"""Downloads from a package index, whose address may hold a password that must never be shown."""

import base64
import http.client
import os
import re
import urllib.error
import urllib.parse
import urllib.request
from typing import NamedTuple

_MAX_BYTES = 100 << 20
_MAX_REDIRECTS = 10
_ADDRESS = re.compile(r"(?is)(?P<scheme>https?://)(?:(?P<login>[^/]*)@)?(?P<rest>.*)")
_MALFORMED = (
    "the address is not like https://user:password@host/path; "
    "in a password, write / as %2F and % as %25"
)


class FetchError(Exception):
    """A failed download. Its message never holds any part of a URL."""


class ServerOrigin(NamedTuple):
    """The scheme, host and port of a server, which decide whether it may be sent a password."""

    scheme: str
    host: str | None
    port: int


class Download(NamedTuple):
    """A response body, and the `address` that it came from after redirects, without credentials."""

    address: str
    data: bytes


def hide_credentials(address: str) -> str:
    """Return a URL without its user name and password, so that it can be shown.

    Everything up to the last `@` is removed, since a password may be badly escaped.
    """
    return re.sub(r"(?s)^(\w+://)?.*@", r"\1", address)


class Client:
    """An HTTP client that sends a URL's credentials (Basic authentication) only to its server."""

    def __init__(self) -> None:
        self._logins: dict[ServerOrigin, str] = {}
        self._opener = urllib.request.OpenerDirector()
        # The opener has no redirect handler, so that this class decides where credentials are sent.
        self._opener.add_handler(urllib.request.ProxyHandler())
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler())
        self._opener.add_handler(urllib.request.UnknownHandler())

    def get(self, link: str, base: str = "") -> Download:
        """Download a URL, which may be relative to `base`. Raise `FetchError` for any failure."""
        try:
            return self._follow_redirects(link, base)
        except (ValueError, http.client.InvalidURL):
            reason = _MALFORMED
        except http.client.HTTPException:
            reason = "the server's answer is broken"
        except OSError as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            reason = getattr(cause, "strerror", None) or "the server could not be reached"
        # The library's errors quote addresses, so this one is not chained to them.
        raise FetchError(reason)

    def _follow_redirects(self, link: str, address: str) -> Download:
        """Request `link`, relative to `address`, and follow redirects until one returns a body."""
        for _ in range(_MAX_REDIRECTS):
            address, login = self._split_credentials(urllib.parse.urljoin(address, link))
            headers = {"Authorization": f"Basic {login}"} if login else {}
            request = urllib.request.Request(address, headers=headers)
            with self._opener.open(request, timeout=60) as response:
                status = response.status
                if status == 200:
                    return Download(address, response.read(_MAX_BYTES))
                link = response.headers.get("Location")
            if status not in (301, 302, 303, 307, 308) or not link:
                hint = ": check the user and password" if status in (401, 403) else ""
                phrase = http.client.responses.get(status, "")
                raise FetchError(f"the server answered {status} {phrase}{hint}")
        raise FetchError("the server redirects without end")

    def _split_credentials(self, address: str) -> tuple[str, str | None]:
        """Return the URL without credentials, and the Base64 credentials for its server or None.

        Credentials in the URL are remembered for later requests to the same server.
        """
        if not (found := _ADDRESS.fullmatch(address.strip())):
            raise FetchError("the address must start with https:// or http://")
        address = found["scheme"] + found["rest"]
        parts = urllib.parse.urlsplit(address)
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
        origin = ServerOrigin(parts.scheme, parts.hostname, port)
        if found["login"]:
            user, _, password = os.fsencode(found["login"]).partition(b":")
            pair = b":".join(map(urllib.parse.unquote_to_bytes, (user, password)))
            self._logins[origin] = base64.b64encode(pair).decode()
            if (origin.scheme, port) == ("http", 80):  # The server may redirect to its HTTPS port.
                self._logins[ServerOrigin("https", origin.host, 443)] = self._logins[origin]
        return address, self._logins.get(origin)
