"""Downloads from a package index, whose address may hold a password that must never be shown."""

import base64
import http.client
import os
import re
import urllib.error
import urllib.parse
import urllib.request
from typing import NamedTuple

_MOST_BYTES = 100 << 20
_MOST_REDIRECTS = 10
_ADDRESS = re.compile(r"(?is)(?P<scheme>https?://)(?:(?P<login>[^/]*)@)?(?P<rest>.*)")
_MALFORMED = (
    "the address is not like https://user:password@host/path; "
    "in a password, write / as %2F and % as %25"
)


class FetchError(Exception):
    """Why a download failed, in words that hold no part of an address."""


class ServerOrigin(NamedTuple):
    """A server, as far as trust goes."""

    scheme: str
    host: str | None
    port: int


class Fetched(NamedTuple):
    """A body, and the `address` that gave it after any redirects, less any user and password."""

    address: str
    data: bytes


def masked(address: str) -> str:
    """An address for showing. All before the last `@` goes, as a password may be ill escaped."""
    return re.sub(r"(?s)^(\w+://)?.*@", r"\1", address)


class Client:
    """Sends a user and password, as Basic authentication, only to the server they came with."""

    def __init__(self) -> None:
        self._logins: dict[ServerOrigin, str] = {}
        self._opener = urllib.request.OpenerDirector()
        # With no handler of statuses, redirects come back to us to be followed.
        self._opener.add_handler(urllib.request.ProxyHandler())
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler())
        self._opener.add_handler(urllib.request.UnknownHandler())

    def get(self, link: str, base: str = "") -> Fetched:
        """What is at an address, which may be relative to `base`. Raises only `FetchError`."""
        try:
            return self._follow(link, base)
        except (ValueError, http.client.InvalidURL):
            reason = _MALFORMED
        except http.client.HTTPException:
            reason = "the server's answer is broken"
        except OSError as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            reason = getattr(cause, "strerror", None) or "the server could not be reached"
        # The library's errors quote addresses, so this one is not chained to them.
        raise FetchError(reason)

    def _follow(self, link: str, address: str) -> Fetched:
        for _ in range(_MOST_REDIRECTS):
            address, login = self._split(urllib.parse.urljoin(address, link))
            headers = {"Authorization": f"Basic {login}"} if login else {}
            request = urllib.request.Request(address, headers=headers)
            with self._opener.open(request, timeout=60) as response:
                status = response.status
                if status == 200:
                    return Fetched(address, response.read(_MOST_BYTES))
                link = response.headers.get("Location")
            if status not in (301, 302, 303, 307, 308) or not link:
                hint = ": check the user and password" if status in (401, 403) else ""
                phrase = http.client.responses.get(status, "")
                raise FetchError(f"the server answered {status} {phrase}{hint}")
        raise FetchError("the server redirects without end")

    def _split(self, address: str) -> tuple[str, str | None]:
        """The address with no user or password, and those that are known for its server."""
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
            if (origin.scheme, port) == ("http", 80):  # It may move us to its secure port.
                self._logins[ServerOrigin("https", origin.host, 443)] = self._logins[origin]
        return address, self._logins.get(origin)
