"""The user's folders are where releases 0.1 and 0.2 put them, on every system."""

import subprocess
import sys
from types import SimpleNamespace

import platformdirs
import pytest
from platformdirs import macos, unix, windows

from tallygram.storage import _user_folders
from tallygram.storage._user_folders import cache_folder, data_folder

SYSTEMS = {"linux": unix.Unix, "darwin": macos.MacOS, "win32": windows.Windows}


@pytest.fixture
def folders_on(tmp_path, monkeypatch):
    """Gives the cache and data folders on a system, relative to the home folder."""
    for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "APPDATA", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    known = {"CSIDL_LOCAL_APPDATA": "AppData/Local", "CSIDL_APPDATA": "AppData/Roaming"}
    monkeypatch.setattr(windows, "get_win_folder", lambda name: str(tmp_path / known[name]))

    def find(system):
        monkeypatch.setattr(_user_folders, "sys", SimpleNamespace(platform=system))
        monkeypatch.setattr(platformdirs, "PlatformDirs", SYSTEMS[system])
        found = cache_folder(), data_folder()
        return [each and each.relative_to(tmp_path).as_posix() for each in found]

    return find


@pytest.mark.parametrize(
    ("system", "cache", "data"),
    [
        ("linux", ".cache", ".local/share"),
        ("darwin", "Library/Caches", "Library/Application Support"),
        ("win32", "AppData/Local", "AppData/Roaming"),
    ],
)
def test_the_usual_folders(system, cache, data, folders_on):
    assert folders_on(system) == [f"{cache}/tallygram", f"{data}/tallygram"]


@pytest.mark.parametrize("system", SYSTEMS)
def test_xdg_variables_hold_everywhere_and_need_no_home(system, folders_on, tmp_path, monkeypatch):
    monkeypatch.setattr(_user_folders, "home_folder", lambda: None)
    assert folders_on(system) == [None, None]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    assert folders_on(system) == ["cache/tallygram", "data/tallygram"]


def test_what_a_release_saved_on_windows_is_found(folders_on, tmp_path, monkeypatch):
    (tmp_path / ".cache/tallygram").mkdir(parents=True)
    monkeypatch.setenv("APPDATA", str(tmp_path / "moved"))
    assert folders_on("win32") == [".cache/tallygram", "moved/tallygram"]


def test_platformdirs_is_imported_only_when_a_folder_is_asked_for():
    code = "import sys, tallygram.storage._user_folders; print('platformdirs' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
