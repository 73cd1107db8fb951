"""`tallygram sentences`: train and measure sentence models."""

from typing import Annotated

from typer import Argument

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._declarations import Role
from tallygram.cli.framework._ignored_flags import SENTENCE_END_OPTIONS, warn_if_given
from tallygram.cli.framework._output import print_rows
from tallygram.cli.framework._progress import show_progress

app = new_app("Train and measure models of where sentences end.")

Gold = Annotated[list[str], Argument(metavar="GOLD...", help="CoNLL-U files."), Role.TEXTS]


@command(
    app,
    "train",
    "sentences train fr-train.conllu --language fr -o fr-sentences.tg",
    tokenizer=_options.tokenizer,
)
def train(
    *,
    gold: Gold,
    output: _options.TgOutput,
    encoding: _options.Encoding = None,
    tokenizer: "tg.Tokenizer",
) -> None:
    """Learn where sentences end. Use the result with --sentence-model."""
    warn_if_given(
        "the model learns from the text as the treebank has it",
        "lowercase",
        "normalize",
        *SENTENCE_END_OPTIONS,
    )
    with show_progress("Training"):
        tg.train_sentence_model(gold, tokenizer=tokenizer, encoding=encoding).save(output)


@command(
    app,
    "eval",
    "sentences eval fr-test.conllu --sentence-model fr-sentences.tg",
    tokenizer=_options.tokenizer,
    form=_options.row_format,
)
def evaluate(
    *, gold: Gold, encoding: _options.Encoding = None, tokenizer: "tg.Tokenizer", form: str
) -> None:
    """Exact-span F1 of tokens and sentences, as fractions."""
    warn_if_given("the text is measured as the treebank has it", "lowercase", "newlines")
    print_rows(tg.evaluate_tokenizer(gold, tokenizer=tokenizer, encoding=encoding), form)
