"""A command or function imports only what it uses."""

import ast
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import tallygram as tg

PUBLIC_PACKAGES = ["tallygram", "tallygram.lm", "tallygram.compat"]
FOR_SCORING = {"basics", "corpus", "lm", "ngrams", "reading", "storage", "text"}
# Typer's own requirements, which differ by its version and by the system.
WITH_TYPER = {"typer", "annotated_doc", "click", "colorama", "shellingham", "typing_extensions"}
REPORT = """
import atexit, json, sys
before = set(sys.modules)
def report():
    with open("modules.json", "w") as file:
        added = set(sys.modules) - before
        json.dump([name for name in added if getattr(sys.modules[name], "__file__", "")], file)
atexit.register(report)
"""


@pytest.fixture
def imported_by(tmp_path):
    """Runs code or a command in a new process, and gives the modules that it imports."""
    tg.lm.train("the cat sat", 2, "witten-bell").save(tmp_path / "model.tg")
    (tmp_path / "line.txt").write_text("the cat\n" * 3)

    def run(code):
        if code.startswith("tallygram "):
            code = f"sys.argv = {code.split()}; from tallygram.cli._main import main; main()"
        command = [sys.executable, "-c", REPORT + code]
        subprocess.run(command, cwd=tmp_path, check=True, input=b"the cat\n", capture_output=True)
        return set(json.loads((tmp_path / "modules.json").read_text()))

    return run


def libraries(modules):
    names = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    return {name for name in names if not name.startswith("_")} - {"tallygram"}


def packages(modules):
    return {name.split(".")[1] for name in modules if name.startswith("tallygram.")} - {
        *("errors", "_lazy", "_redact", "_cython_runtime")
    }


def test_loading_a_model_and_scoring_imports_no_other_kind_of_file(imported_by):
    modules = imported_by("import tallygram as tg; tg.load('model.tg').score('the cat')")
    assert libraries(modules) == {"numpy"}
    assert packages(modules) == FOR_SCORING | {"loading"}
    assert not {"concurrent.futures", "tempfile", "zipfile", "tarfile", "csv"} & modules
    assert not [name for name in modules if "arpa" in name or "kenlm" in name]


def test_lm_eval_imports_no_other_command_or_format(imported_by):
    modules = imported_by("tallygram lm eval model.tg line.txt")
    assert libraries(modules) - WITH_TYPER == {"numpy"}
    assert packages(modules) == FOR_SCORING | {"cli", "tables"}
    assert not {"concurrent.futures", "tarfile", "csv", "decimal"} & modules
    assert not [name for name in modules if name.endswith(("_spell", "_search", "._train"))]


def test_query_needs_no_typer(imported_by):
    modules = imported_by("tallygram query model.tg")
    assert libraries(modules) == {"numpy"}
    assert packages(modules) <= FOR_SCORING | {"cli", "compat"}


@pytest.mark.parametrize(
    "command",
    [
        "lm train line.txt -o new.tg --smoothing witten-bell",
        "lm score model.tg line.txt",
        "lm predict model.tg the",
        "info model.tg",
        "tokenize line.txt",
        "count line.txt",
        "wordlist line.txt",
        "concordance line.txt cat",
        "collocations line.txt",
        "index line.txt -o index.tg",
        "tag line.txt",
        "entities line.txt",
        "spell suggest recieve",
        "demo",
    ],
)
def test_everyday_commands_import_no_large_library(imported_by, command):
    large = {"scipy", "sklearn", "matplotlib", "rich", "lxml", "jinja2", "starlette", "pandas"}
    assert not libraries(imported_by(f"tallygram {command}")) & large


def test_help_and_the_packages_import_no_numpy(imported_by):
    assert libraries(imported_by("tallygram --help")) <= WITH_TYPER
    assert libraries(imported_by(f"import {', '.join(PUBLIC_PACKAGES)}")) == set()


@pytest.mark.parametrize("name", PUBLIC_PACKAGES)
def test_a_package_gives_at_run_time_what_it_shows_to_type_checkers(name):
    package = importlib.import_module(name)
    [block] = (n for n in ast.parse(Path(package.__file__).read_text()).body if type(n) is ast.If)
    shown = {}
    exec(compile(ast.Module(block.body, []), name, "exec"), {}, shown)
    assert {each: package.__getattr__(each) for each in shown} == shown
    assert all(getattr(package, each) is not None for each in dir(package))
    assert not hasattr(package, "unlisted")


def test_the_package_works_where_only_bytecode_is_installed(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "*.tg")
    shutil.copytree(Path(tg.__file__).parent, tmp_path / "tallygram", ignore=ignored)
    subprocess.run([sys.executable, "-m", "compileall", "-qb", tmp_path], check=True)
    for source in tmp_path.rglob("*.py"):
        source.unlink()
    code = "import tallygram as tg; print(tg.__file__, tg.compat.kenlm.Model, tg.lm.train)"
    assert "__init__.pyc" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, text=True
    )


def test_annotations_can_be_read_though_their_types_are_imported_late():
    methods = filter(inspect.isfunction, vars(tg.lm.LanguageModel).values())
    hints = {each.__name__: typing.get_type_hints(each) for each in [tg.load, *methods]}
    assert hints["evaluate"]["return"] is tg.lm.Evaluation
