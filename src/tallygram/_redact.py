"""Removes passwords and tokens from URLs before they are shown or saved."""

import re

# These patterns are compiled on first use, since most programs never meet a URL. A password may
# contain `/`, as S3's secret keys do, but `host:8000/a@b` has no password.
_PASSWORD = r"(?<=://)[^\s/:\[]*:(?:[^\s/]*|(?!\d*/|:)\S*?)@|(?<=s3://)[^\s/:]*:\S*?@"
# In an HTTP URL, the user name is often an access token.
_WEB_USER = r"(?i)(https?://)[^\s/]*@"
_PARAMETER = (
    r"(?i)([?&][\w.-]*(?:auth|credential|key|keyid|passw(?:or)?d|secret|sig|signature|token)=)"
    r"[^\s&]*?(?=[:,;]?(?:\s|$)|&)"
)


def redact_urls(text: str) -> str:
    """Remove `user:password@` from the text's URLs, and mask tokens and signatures as `***`."""
    if "://" not in text:
        return text
    text = re.sub(_WEB_USER, r"\1", re.sub(_PASSWORD, "", text))
    return re.sub(_PARAMETER, r"\1***", text)
