"""`tallygram topics`."""

from typing import Annotated

from typer import Argument, Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._declarations import Role
from tallygram.cli.framework._ignored_flags import warn_if_given
from tallygram.cli.framework._output import print_rows, with_lists_joined
from tallygram.cli.framework._progress import show_progress
from tallygram.storage._atomic import check_writable

app = new_app("Say what texts are about.")

_MODELS = "A .tg model or an XML table. [default: general, for English]"
LabelField = Annotated[
    str | None,
    Option(metavar="NAME", help="The field or column with the labels. [default: labels or label]"),
]
Output = Annotated[
    str, Option("--output", "-o", metavar="FILE", help="T.tg, or T.xml for a topic table.")
]
Model = Annotated[str | None, Option(metavar="FILE", help=_MODELS)]
TableLanguage = Annotated[str, Option(metavar="CODE", help="The language of an XML table's stems.")]


def load_topic_model(model: Model = None, language: TableLanguage = "en") -> "tg.TopicModel":
    """Load the topic model that `--model` names, or the default one."""
    return tg.TopicModel.load(model, language=language)


@command(
    app,
    "assign",
    "topics assign news/",
    "topics assign tickets.csv --model own.tg --top 1",
    documents=_options.documents,
    topic_model=load_topic_model,
    form=_options.row_format,
)
def assign(
    *,
    documents: "tg.Documents",
    top: Annotated[int | None, Option(metavar="K", help="At most K topics for each text.")] = None,
    threshold: Annotated[
        float | None, Option(metavar="T", help="The least score, 0 to 1. [default: the model's]")
    ] = None,
    topic_model: "tg.TopicModel",
    form: str,
) -> None:
    """Give each text its topics, if any fit, and the words behind them."""
    from tallygram.topics._model import assign_in_batches

    def to_output_table(batch: "tg.Table") -> "tg.Table":
        """Return a table with a row for each assigned topic, or in JSON Lines for each text."""
        if form == "jsonl":
            topics = [[topic._asdict() for topic in each] for each in batch["topics"]]
            return tg.Table(id=batch["id"], topics=topics)
        rows = [(key, *topic) for key, topics in batch for topic in topics or [("", None, [])]]
        return tg.Table.from_rows(("id", "topic", "score", "words"), rows)

    batches = map(to_output_table, assign_in_batches(topic_model, documents._files, top, threshold))
    print_rows((with_lists_joined(batch, form) for batch in batches), form)


@command(
    app,
    "train",
    "topics train labelled.jsonl -o own.tg",
    "topics train tickets.csv --label-field queue -o own.tg",
    "topics train folders/ -o own.tg",
    keeps_fields=True,
    documents=_options.documents,
    stop_words=_options.stop_words_or_default,
    tokenizer=_options.tokenizer,
)
def train(
    *,
    documents: "tg.Documents",
    output: Annotated[Output, Role.OUTPUT],
    label_field: LabelField = None,
    seed: _options.FixedSeed = 0,
    stop_words: frozenset[str] | None,
    tokenizer: "tg.Tokenizer",
) -> None:
    """Learn topics from labelled texts, or from a folder for each."""
    from tallygram.topics._model import check_model_suffix

    check_model_suffix(output)
    check_writable(output)
    with show_progress("Training"):
        tg.TopicModel.train(
            documents,
            label_field=label_field,
            tokenizer=tokenizer,
            stop_words=stop_words,
            seed=seed,
        ).save(output)


@command(
    app,
    "eval",
    "topics eval test.jsonl --model own.tg",
    keeps_fields=True,
    documents=_options.documents,
    topic_model=load_topic_model,
    form=_options.row_format,
)
def evaluate(
    *,
    documents: "tg.Documents",
    label_field: LabelField = None,
    by_topic: Annotated[bool, Option("--by-topic", help="A row for each topic.")] = False,
    topic_model: "tg.TopicModel",
    form: str,
) -> None:
    """Measure a model on labelled texts, in fractions."""
    with show_progress("Measuring"):
        scores = topic_model.evaluate(documents, label_field=label_field, by_topic=by_topic)
    print_rows(scores, form)


@command(app, "list", "topics list --model own.tg", form=_options.row_format)
def list_topics(
    *,
    top: Annotated[int, Option(metavar="K", help="How many stems for each.")] = 10,
    model: Model = None,
    language: TableLanguage = "en",
    form: str,
) -> None:
    """List a model's topics, with their strongest stems."""
    warn_if_given("stems are listed as they are, whatever their language", "language")
    print_rows(with_lists_joined(load_topic_model(model).terms(top), form), form)


@command(
    app,
    "convert",
    "topics convert table.xml -o table.tg",
    "topics convert -o general.xml",
)
def convert(
    *,
    model: Annotated[str | None, Argument(metavar="[MODEL]", help=_MODELS)] = None,
    output: Output,  # It has no `Role.OUTPUT`, since a model may be converted in place.
    language: TableLanguage = "en",
) -> None:
    """Import or export an XML topic table."""
    load_topic_model(model, language).save(output)
