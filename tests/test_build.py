"""setup.py compiles each kernel once, and again only when something that it depends on changes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {
    "__init__.py": "",
    "alone.pyx": "def first(int[::1] values):\n    return values[0]\n",
    "shared.pxd": 'cdef extern from "limit.h":\n    int LIMIT\n',
    "limit.h": "#define LIMIT 1\n",
    "user.pyx": "from tallygram.shared cimport LIMIT\nlimit = LIMIT\n",
}
PROJECT = '[project]\nname = "example"\nversion = "1"\n'


@pytest.mark.slow
def test_only_what_has_changed_is_compiled(tmp_path, peer):
    peer("Cython")
    package = tmp_path / "src/tallygram"
    package.mkdir(parents=True)
    for name, text in SOURCES.items():
        (package / name).write_text(text)
    (tmp_path / "pyproject.toml").write_text(PROJECT)
    shutil.copy(ROOT / "setup.py", tmp_path)

    def run(*arguments):
        how = {"cwd": tmp_path, "env": os.environ | {"CFLAGS": "-O0", "PYTHONPATH": "src"}}
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **how)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def compiled(*arguments):
        output = run(*arguments or ["setup.py", "build_ext", "--inplace"])
        return sorted(re.findall(r"\] Compiling tallygram\.(\w+)", output))

    assert compiled() == ["_cython_runtime", "alone", "user"]
    editable = "from setuptools import build_meta; build_meta.build_editable('dist')"
    assert compiled("-c", editable) == []
    (package / "alone.pyx").write_text(SOURCES["alone.pyx"] + "edited = True\n")
    assert compiled() == ["alone"]
    (package / "limit.h").write_text("#define LIMIT 2\n")
    assert compiled() == ["user"]
    assert run("-c", "from tallygram.user import limit; print(limit)") == "2\n"
