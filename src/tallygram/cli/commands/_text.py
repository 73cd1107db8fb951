"""`tallygram tokenize` and `tallygram stem`."""

from itertools import compress
from typing import Annotated

from typer import Option

import tallygram as tg
from tallygram.cli.framework import _options
from tallygram.cli.framework._app import command, new_app
from tallygram.cli.framework._output import print_rows, print_texts

app = new_app("")


@command(
    app,
    "tokenize",
    "tokenize novels/ --lowercase > sentences.txt",
    "tokenize roman.txt --language fr --format table --max-tokens 20",
    documents=_options.documents,
    tokenizer=_options.tokenizer,
    form=_options.text_or_row_format,
)
def tokenize(
    *,
    documents: "tg.Documents",
    max_tokens: Annotated[
        int | None, Option(metavar="N", help="Only the first N tokens of each document.")
    ] = None,
    tokenizer: "tg.Tokenizer",
    form: str,
) -> None:
    """Split text into sentences and tokens: by default a sentence a line, ready for lmplz."""
    from tallygram.text.tokenizer._stream import span_tables, token_table, tokenize_blocks

    found = tokenize_blocks(documents._files, tokenizer, max_tokens, located=form != "text")
    if form == "text":
        print_texts(block.lines(tokenizer) for block in found)
    else:
        print_rows(span_tables(found) if form == "jsonl" else map(token_table, found), form)


@command(
    app,
    "stem",
    "stem notes.txt --stop-words en",
    "stem roman.txt --language fr --format tsv",
    folds_case=True,
    documents=_options.documents,
    stop_words=_options.stop_words,
    tokenizer=_options.tokenizer,
    form=_options.text_or_row_format,
)
def stem(
    *,
    documents: "tg.Documents",
    algorithm: Annotated[str, Option(metavar="NAME", help="snowball or porter.")] = "snowball",
    stop_words: frozenset[str],
    tokenizer: "tg.Tokenizer",
    form: str,
) -> None:
    """Reduce words to their stems: by default a sentence a line."""
    from tallygram.corpus.vocabulary._terms import stop_list
    from tallygram.text.tokenizer._stream import TokenizedBlock, token_table, tokenize_blocks
    from tallygram.text.unicode._canonical_form import plain_form

    stops = stop_list(stop_words, tokenizer)

    def stems_of(words: list[str]) -> dict[str, str]:
        """Return the stem of each distinct word that is not a stop word."""
        words = [word for word in set(words) if plain_form(word, tokenizer.language) not in stops]
        return dict(
            zip(words, tg.stem(words, tokenizer.language, algorithm=algorithm), strict=True)
        )

    def to_table(block: TokenizedBlock) -> "tg.Table":
        tokens = token_table(block)
        stems = stems_of(tokens["text"])
        kept = [word in stems for word in tokens["text"]]
        ids, words = (list(compress(tokens[name], kept)) for name in ("id", "text"))
        return tg.Table(id=ids, word=words, stem=[stems[word] for word in words])

    def to_text(block: TokenizedBlock) -> bytes:
        lines = [line.split(" ") for line in block.lines(tokenizer).decode().split("\n")]
        stems = stems_of([word for line in lines for word in line])
        return "\n".join(" ".join(filter(None, map(stems.get, line))) for line in lines).encode()

    found = tokenize_blocks(documents._files, tokenizer, None, located=form != "text")
    if form == "text":
        print_texts(map(to_text, found))
    else:
        print_rows(map(to_table, found), form)
