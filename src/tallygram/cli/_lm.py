"""`tallygram lm`: train language models and use them."""

from typing import Annotated

from typer import Argument, Option

import tallygram as tg
from tallygram.cli import _options
from tallygram.cli._app import command, new_app
from tallygram.cli._output import print_rows, print_text
from tallygram.cli._progress import working

app = new_app("Train n-gram language models and use them.")

Orders = Annotated[bool, Option("--orders", help="Add how many tokens each n-gram order matched.")]


@command(
    app,
    "train",
    "lm train novels/ -o novels.tg --order 5",
    "lm train train.txt -o m.arpa --order 5 --tokenizer whitespace --prune 0,0,1",
    documents=_options.documents,
    tokenizer=_options.tokenizer,
)
def train(
    *,
    documents: "tg.Documents",
    output: _options.Output,
    order: Annotated[int, Option("--order", "-n", metavar="N", help="The longest n-grams.")] = 3,
    smoothing: Annotated[str, Option(metavar="NAME", help="kneser-ney.")] = "kneser-ney",
    prune: Annotated[
        str | None,
        Option(metavar="COUNTS", help="Drop n-grams seen at most so often, by order: 0,0,1."),
    ] = None,
    tokenizer: "tg.Tokenizer",
) -> None:
    """Train a model on text."""
    from tallygram.lm._model import check_model_path

    check_model_path(output)
    _options.refuse_overwriting(output, documents._paths)
    thresholds = _options.numbers("--prune", prune, int)
    with working("Reading"):
        corpus = tg.Corpus.from_texts(documents, tokenizer=tokenizer)
    with working(f"Training on {corpus.n_tokens:,} tokens"):
        model = tg.lm.train(corpus, order, smoothing, prune=thresholds)
    with working(f"Writing {output}"):
        model.save(output)


@command(
    app,
    "eval",
    "lm eval novels.tg held-out.txt",
    model=_options.model,
    documents=_options.documents,
    form=_options.row_format,
)
def evaluate(
    *, model: "tg.lm.LanguageModel", documents: "tg.Documents", orders: Orders = False, form: str
) -> None:
    """Perplexity and entropy of a whole text."""
    from tallygram.lm._scoring import order_columns

    with working("Scoring"):
        result = model.evaluate(documents)
    names = ("perplexity", "perplexity_known", "entropy", "tokens", "oov")
    matched = order_columns([[count] for count in result.orders if orders])
    print_rows(tg.Table(**{name: [getattr(result, name)] for name in names}, **matched), form)


@command(
    app,
    "score",
    "lm score novels.tg sentences.txt --lines --format jsonl",
    "lm score novels.tg - --words",
    model=_options.model,
    documents=_options.documents,
    form=_options.row_format,
)
def score(
    *,
    model: "tg.lm.LanguageModel",
    documents: "tg.Documents",
    words: Annotated[
        bool, Option("--words", help="A row a token, with the order that matched it.")
    ] = False,
    orders: Orders = False,
    form: str,
) -> None:
    """Score each document, as the input streams by."""
    from tallygram.lm._scoring import document_tables, word_tables

    scored = model._scored(documents)
    print_rows(
        word_tables(scored) if words else document_tables(scored, model.order * orders), form
    )


@command(
    app,
    "predict",
    'lm predict novels.tg "It was a" --top 5',
    model=_options.model,
    form=_options.row_format,
)
def predict(
    *,
    model: "tg.lm.LanguageModel",
    context: Annotated[str, Argument(metavar="CONTEXT", help="How the sentence begins.")],
    top: Annotated[int, Option(metavar="K", help="How many words.")] = 10,
    mid_sentence: Annotated[
        bool, Option("--mid-sentence", help="The context does not start its sentence.")
    ] = False,
    form: str,
) -> None:
    """The likeliest next words."""
    print_rows(
        model.predict(model.tokenizer._words(context) if mid_sentence else context, top), form
    )


@command(
    app,
    "generate",
    "lm generate novels.tg --sentences 3 --seed 1",
    'lm generate novels.tg "It was" --temperature 0.7 --top-k 40',
    model=_options.model,
)
def generate(
    *,
    model: "tg.lm.LanguageModel",
    prompt: Annotated[str, Argument(metavar="[PROMPT]", help="How each sentence begins.")] = "",
    sentences: Annotated[int, Option(metavar="N", help="How many sentences.")] = 1,
    max_words: Annotated[int, Option(metavar="N", help="The most tokens to add to one.")] = 100,
    seed: _options.Seed = None,
    temperature: Annotated[
        float, Option(metavar="T", help="Below 1 favours likely words; 0 takes the likeliest.")
    ] = 1.0,
    top_k: Annotated[int | None, Option(metavar="K", help="Draw from the K likeliest.")] = None,
) -> None:
    """Make up sentences."""
    text = model.generate(
        prompt,
        sentences=sentences,
        max_words=max_words,
        seed=seed,
        temperature=temperature,
        top_k=top_k,
    )
    print_text((text + "\n" * (sentences > 0)).encode())


@command(app, "convert", "lm convert kenlm.arpa.gz -o m.tg", "lm convert m.tg -o m.arpa")
def convert(
    *,
    path: _options.ModelPath,
    output: _options.Output,
    tokenizer: _options.ModelTokenizer = None,
    encoding: _options.Encoding = None,
) -> None:
    """Write a model as .tg or ARPA."""
    from tallygram._load import load_model
    from tallygram.lm._model import check_model_path

    check_model_path(output)
    with working(f"Reading {path}"):
        model = load_model(path, verify=True, tokenizer=tokenizer, encoding=encoding)
    with working(f"Writing {output}"):
        model.save(output)
