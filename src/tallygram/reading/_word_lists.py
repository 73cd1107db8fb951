"""Files that list words."""

import os

from tallygram.reading._decoding import Decoding, text_lines
from tallygram.storage._atomic import FilePath


def read_words(path: FilePath) -> list[str]:
    """The words between spaces and line ends. A line that starts with `# ` is a comment."""
    lines = text_lines(os.fspath(path), Decoding())
    return [word for line in lines if not line.startswith("# ") for word in line.split()]
