"""Turns the exceptions of remote file systems into one-line errors with a remedy."""

import errno
from collections.abc import Iterator

from tallygram.errors import redact_urls

# These libraries are optional, so their exceptions are known by name.
_NO_KEYS = {"NoCredentialsError", "PartialCredentialsError", "ProfileNotFound"}
_NO_ANSWER = {
    "ClientConnectionError",
    "ClientPayloadError",
    "ConnectionError",
    "HTTPClientError",
    "TimeoutError",
    "gaierror",
}
_REFUSING_STATUSES = (401, 403)


class RemoteError(OSError):
    """A failure at a URL. `strerror` is the reason; neither it nor `remedy` shows a password."""

    remedy = "check the URL, or try again"
    # The access keys are valid, but lack the permission for this request.
    lacks_permission = False

    @property
    def missing(self) -> bool:
        """Whether the server answered that the file, folder or bucket does not exist."""
        return self.errno == errno.ENOENT


def make_remote_error(number: int, reason: str, remedy: str = RemoteError.remedy) -> RemoteError:
    """Return a RemoteError with this `errno`, and the reason as one short line with no secrets."""
    error = RemoteError(number, redact_urls(" ".join(reason.split()))[:200].rstrip("."))
    error.remedy = remedy
    return error


def to_remote_error(error: Exception) -> RemoteError:
    """Return the RemoteError that explains an exception from a remote file system.

    The whole chain of causes is examined, since fsspec reports any HTTP failure as "not found".
    """
    causes = list(_causes(error))
    kinds = {kind.__name__ for cause in causes for kind in type(cause).__mro__}
    message = getattr(error, "strerror", None) or str(error) or type(error).__name__
    status = getattr(causes[-1], "status", None)
    if kinds & _NO_KEYS:
        remedy = (
            "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; "
            "for a public bucket, set FSSPEC_S3_ANON=true"
        )
        return make_remote_error(errno.EACCES, f"no keys: {message}", remedy)
    if kinds & _NO_ANSWER:
        remedy = "check the network and the server's address"
        endpoint = str(getattr(error, "kwargs", {}).get("endpoint_url", "")).split("/")[2:3]
        return make_remote_error(
            errno.EIO, " ".join(["no answer from the server", *endpoint]), remedy
        )
    if isinstance(error, PermissionError) or status in _REFUSING_STATUSES:
        remedy = "check the keys or password, and what they allow"
        refusal = make_remote_error(errno.EACCES, f"HTTP {status}" if status else message, remedy)
        refusal.lacks_permission = "(AccessDenied)" in str(causes[-1])
        return refusal
    if status not in (None, 404):
        return make_remote_error(errno.EIO, f"HTTP {status}")
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        reason = "no such bucket" if "bucket does not exist" in message else "not found"
        return make_remote_error(errno.ENOENT, reason, "check the name")
    return make_remote_error(errno.EIO, message)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an exception, and then each exception in its chain of causes."""
    while error is not None:
        yield error
        error = error.__cause__
