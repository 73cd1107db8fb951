"""KenLM's `query` command line."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._threads import parallel_imap
from tallygram.compat._query_lines import score_text
from tallygram.compat._shared import RAW_DECODING, OneLineErrorParser, load_like_kenlm
from tallygram.reading.io._bytes import STDIN
from tallygram.reading.io._decoding import line_chunks
from tallygram.storage._compression import open_writer

_VERBOSITY_LEVELS = ("word", "sentence", "summary")


def _make_parser() -> OneLineErrorParser:
    """Return a parser for the arguments of KenLM's `query`."""
    parser = OneLineErrorParser(
        prog="tallygram query",
        description="Score standard input, a sentence a line, as KenLM's query does.",
        epilog="Example: tallygram query -v summary model.bin < test.txt",
    )
    add = parser.add_argument
    add("model", metavar="MODEL", help="a KenLM binary, or a .tg or ARPA file")
    add("-n", dest="marks", action="store_false", help="add no <s> and </s>")
    add("-v", action="append", choices=_VERBOSITY_LEVELS, help="print only this; repeatable")
    add("-b", action="store_true", help="ignored: a pipe's lines are always answered immediately")
    add("-l", choices=("lazy", "populate", "read", "parallel"), help="ignored")
    return parser


def query(arguments: Sequence[str]) -> None:
    """Score standard input and print the results, as KenLM's `query` does with these arguments."""
    options = _make_parser().parse_options(arguments)
    by_word, by_sentence, summary = (
        level in (options.v or _VERBOSITY_LEVELS) for level in _VERBOSITY_LEVELS
    )
    store = load_like_kenlm(options.model)
    file_ids = store.file_ids

    def score(chunk: bytes) -> tuple[bytes, float, float, int, int]:
        lines = chunk if chunk.endswith(b"\n") else chunk + b"\n"
        return score_text(store.kernel, lines, file_ids, options.marks, by_word, by_sentence)

    sums = np.zeros(4)
    chunks = line_chunks(STDIN, RAW_DECODING)
    with open_writer("-") as write:
        for found in parallel_imap(
            lambda chunk: chunk and score(chunk), chunks, lambda chunk: not chunk
        ):
            if isinstance(found, tuple):
                write(found[0])
                sums += found[1:]
        if summary:
            write(_format_summary(*sums).encode())


def _format_summary(log10: float, unknown_log10: float, tokens: float, unknown: float) -> str:
    """Return the closing lines of `query`: the perplexities and the OOV and token counts."""
    sums, sizes = [log10, log10 - unknown_log10], [tokens, tokens - unknown]
    with np.errstate(all="ignore"):
        including, excluding = 10 ** -np.divide(sums, sizes)
    return (
        f"Perplexity including OOVs:\t{including}\nPerplexity excluding OOVs:\t{excluding}\n"
        f"OOVs:\t{unknown:.0f}\nTokens:\t{tokens:.0f}\n"
    )
