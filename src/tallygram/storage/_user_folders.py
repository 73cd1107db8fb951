"""Finds the user's home, cache and data folders. In a container, there may be no home."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

_APP_NAME = "tallygram"


def home_folder() -> Path | None:
    """Return the user's home folder, or None if the account has none."""
    try:
        return Path.home()
    except RuntimeError:
        return None


def cache_folder() -> Path | None:
    """Return tallygram's folder for files that can be made again, or None if there is no home.

    The folder may not exist yet.
    """
    from platformdirs import user_cache_path

    return _overriding_folder("XDG_CACHE_HOME", "LOCALAPPDATA", ".cache") or _if_home_is_known(
        lambda: user_cache_path(_APP_NAME, appauthor=False, opinion=False)
    )


def data_folder() -> Path | None:
    """Return tallygram's folder for the user's lasting data, or None if there is no home.

    The folder may not exist yet.
    """
    from platformdirs import user_data_path

    return _overriding_folder("XDG_DATA_HOME", "APPDATA", ".local/share") or _if_home_is_known(
        lambda: user_data_path(_APP_NAME, appauthor=False, roaming=True)
    )


def _overriding_folder(xdg_variable: str, windows_variable: str, in_home: str) -> Path | None:
    """Return the folder that releases 0.1 and 0.2 used, where platformdirs may choose another.

    They obey the XDG variable on every system, and Windows's variable rather than its registry.
    On Windows with neither variable set, they wrote to the folder `in_home`, as on Linux.
    """
    if named := os.environ.get(xdg_variable):
        return Path(named, _APP_NAME)
    if sys.platform == "win32":
        if named := os.environ.get(windows_variable):
            return Path(named, _APP_NAME)
        if (home := home_folder()) and (home / in_home / _APP_NAME).is_dir():
            return home / in_home / _APP_NAME
    return None


def _if_home_is_known(find_folder: Callable[[], Path]) -> Path | None:
    """Return the folder that platformdirs finds, or None if the account has no home.

    For such an account, some versions of platformdirs raise an error and others return `~/...`.
    """
    try:
        return find_folder() if home_folder() else None
    except RuntimeError:
        return None
