"""The framework goes by what an option declares, and never by its name."""

import warnings
from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer import Argument, Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._declarations import Role


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("Fog.")


def run(function, line, **declared):
    app = new_app("")
    command(app, "try", **declared)(function)
    typer.main.get_command(app).main(line.split(), "tallygram", standalone_mode=False)


def test_a_declared_output_may_not_be_among_the_declared_texts():
    def declared(
        sources: Annotated[list[str], Argument(), Role.TEXTS],
        page: Annotated[str, Option(), Role.OUTPUT],
    ):
        Path(page).write_text("written")

    with pytest.raises(tg.OptionError, match="also an input"):
        run(declared, "*.txt --page a.txt")
    assert Path("a.txt").read_text() == "Fog."


def test_a_declared_format_brings_an_output_whose_name_sets_it():
    def declared(style: Annotated[str, Option(), Role.FORMAT] = "table"):
        print(style)

    run(declared, "-o rows.tsv")
    assert Path("rows.tsv").read_text() == "tsv\n"


@pytest.mark.parametrize(("flags", "count"), [("--lowercase", 1), ("--lowercase --exact", 0)])
def test_lowercase_is_called_ignored_unless_an_option_keeps_case(flags, count):
    def declared(*, splitter, exact: Annotated[bool, Option(), Role.KEEPS_CASE] = False):
        assert splitter.lowercase

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(declared, flags, folds_case=True, splitter=_options.tokenizer)
    assert sum("--lowercase is ignored" in str(each.message) for each in caught) == count
