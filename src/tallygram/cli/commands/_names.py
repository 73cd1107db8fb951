"""`tallygram entities`, `name` and `ner`."""

from typing import Annotated

from typer import Argument, Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._declarations import Role
from tallygram.cli.framework._ignored_flags import warn_if_given
from tallygram.cli.framework._output import print_rows
from tallygram.cli.framework._progress import show_progress
from tallygram.storage._atomic import check_tg_path

app = new_app("")
group = new_app("Train and measure recognizers of names.")

Gold = Annotated[list[str], Argument(metavar="GOLD...", help="IOB2 files."), Role.TEXTS]


def load_recognizer(
    model: Annotated[
        str | None, Option(metavar="FILE", help="From `tallygram ner train`. [default: English]")
    ] = None,
    gazetteer: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="More names: lines of name, type and kind, between tabs."),
    ] = None,
) -> "tg.Recognizer":
    """Load the recognizer that `--model` names, and add the names of each `--gazetteer`."""
    found = tg.Recognizer.load(model)
    for path in gazetteer or ():
        found = found.with_names(path)
    return found


@command(
    app,
    "entities",
    "entities news.txt",
    "entities news/ --count --top 20",
    documents=_options.documents,
    finder=load_recognizer,
    form=_options.row_format,
)
def entities(
    *,
    documents: "tg.Documents",
    count: Annotated[
        bool, Option("--count", help="Count each name over all the documents.")
    ] = False,
    top: Annotated[
        int | None, Option(metavar="K", min=0, help="With --count, only the K commonest.")
    ] = None,
    titles: Annotated[
        bool, Option(help="Take titles such as President into people's names.")
    ] = True,
    finder: "tg.Recognizer",
    form: str,
) -> None:
    """Find people, places and organisations."""
    from tallygram.tagging.names._recognizer import entities_by_document

    if count:
        warn_if_given("names are counted without their titles", "titles")
        with show_progress("Counting"):
            table = finder.count(documents)
        print_rows(table[:top], form)
        return
    warn_if_given("there is no --count", "top")

    def to_table(batch: list[tuple[str | int, list["tg.Entity"]]]) -> "tg.Table":
        """Return a table with a row for each entity, or in JSON Lines for each document."""
        if form != "jsonl":
            flat = [(name, *entity) for name, found in batch for entity in found]
            return tg.Table.from_rows(("id", *tg.Entity._fields), flat)
        objects = [
            [{k: v for k, v in e._asdict().items() if v is not None} for e in found]
            for _, found in batch
        ]
        return tg.Table(id=[name for name, _ in batch], entities=objects)

    print_rows(map(to_table, entities_by_document(finder, documents._files, titles)), form)


@command(
    app, "name", 'name "Mary Smith" "Los Angeles"', finder=load_recognizer, form=_options.row_format
)
def name(
    *,
    texts: Annotated[list[str], Argument(metavar="TEXT...", help="Strings to check.")],
    finder: "tg.Recognizer",
    form: str,
) -> None:
    """Say whether each string is a person's or a place's name."""
    kinds = list(map(finder.place_kind, texts))
    people = list(map(finder.is_person, texts))
    print_rows(tg.Table(text=texts, person=people, place=list(map(bool, kinds)), kind=kinds), form)


@command(group, "train", "ner train train.iob2 -o names.tg")
def train(
    *,
    gold: Gold,
    output: _options.TgOutput,
    language: _options.Language = "en",
    encoding: _options.Encoding = None,
) -> None:
    """Train a recognizer, for any types of name."""
    check_tg_path(output)
    with show_progress("Training"):
        tg.Recognizer.train(gold, language=language, encoding=encoding).save(output)


@command(
    group, "eval", "ner eval test.iob2 --by-type", finder=load_recognizer, form=_options.row_format
)
def evaluate(
    *,
    gold: Gold,
    by_type: Annotated[bool, Option("--by-type", help="Add a row for each type.")] = False,
    encoding: _options.Encoding = None,
    finder: "tg.Recognizer",
    form: str,
) -> None:
    """Precision, recall and F1 of whole names, as fractions."""
    with show_progress("Measuring"):
        scores = finder.evaluate(gold, encoding=encoding)
    print_rows(scores[: None if by_type else 1], form)
