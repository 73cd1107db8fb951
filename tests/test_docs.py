"""Runs the `console`, `pycon` and `python` blocks of each page, in order, in one folder."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from pydoc_data.topics import topics

import pytest

ROOT = Path(__file__).parent.parent
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block):
    """Each command must succeed, and print what is shown under it, if anything is."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block):
        done = subprocess.run(
            ["bash", "-c", command], capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        matches = doctest.OutputChecker().check_output(shown, done.stdout, FLAGS)
        assert matches or not shown, f"{command}\n{done.stdout}"


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")
@pytest.mark.parametrize(
    "page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda p: p.name
)
def test_the_examples_work_and_the_links_lead_somewhere(page, tmp_path, monkeypatch, request):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists()

    if page.stem == "wordnet":
        request.getfixturevalue("wordnet")
    monkeypatch.chdir(tmp_path)
    Path("novels").mkdir()
    held_out, development, *others = sorted(topics, key=lambda name: -len(topics[name]))[4:]
    for name in others:
        Path(f"novels/{name}.txt").write_text(topics[name], "utf-8")
    Path("test.txt").write_text(topics[held_out], "utf-8")
    Path("dev.txt").write_text(topics[development], "utf-8")

    names = {}
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if kind == "console":
            run_console(block)
        elif kind == "python":
            exec(block, names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, page.name, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
