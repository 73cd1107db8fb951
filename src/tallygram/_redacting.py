"""Takes the passwords and tokens out of URLs, before they are shown or saved."""

import re

# These are compiled on first use, since most programs never meet a URL.
# A password may have `/` in it, as S3's secret keys do; but `host:8000/a@b` has no password.
_PASSWORD = r"(?<=://)[^\s/:\[]*:(?:[^\s/]*|(?!\d*/|:)\S*?)@|(?<=s3://)[^\s/:]*:\S*?@"
# On the web, a token often stands where the name of a user would.
_WEB_USER = r"(?i)(https?://)[^\s/]*@"
_PARAMETER = (
    r"(?i)([?&][\w.-]*(?:auth|credential|key|keyid|passw(?:or)?d|secret|sig|signature|token)=)"
    r"[^\s&]*?(?=[:,;]?(?:\s|$)|&)"
)


def redacted(text: str) -> str:
    """The text, with no `user:password@` in its URLs, and `***` for their tokens and signatures."""
    if "://" not in text:
        return text
    text = re.sub(_WEB_USER, r"\1", re.sub(_PASSWORD, "", text))
    return re.sub(_PARAMETER, r"\1***", text)
