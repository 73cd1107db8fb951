"""The user's own folders. An account may have no home, as in many containers."""

import os
import sys
from pathlib import Path


def home_folder() -> Path | None:
    """The user's home folder; None if the account has none."""
    try:
        return Path.home()
    except RuntimeError:
        return None


def cache_folder() -> Path | None:
    """Our folder for what can be made or fetched again. It may not exist yet."""
    return _ours("XDG_CACHE_HOME", ".cache", macos="Library/Caches", windows="LOCALAPPDATA")


def data_folder() -> Path | None:
    """Our folder for what the user would miss. It may not exist yet."""
    return _ours(
        "XDG_DATA_HOME", ".local/share", macos="Library/Application Support", windows="APPDATA"
    )


def _ours(variable: str, usual: str, *, macos: str, windows: str) -> Path | None:
    """Where the XDG `variable` says, or else in the system's place; None if neither is known."""
    for name in (variable, windows) if sys.platform == "win32" else (variable,):
        if named := os.environ.get(name):
            return Path(named, "tallygram")
    home = home_folder()
    return home and home / (macos if sys.platform == "darwin" else usual) / "tallygram"
