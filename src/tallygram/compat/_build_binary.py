"""KenLM's `build_binary` command line."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace

from tallygram.compat._shared import OneLineErrorParser
from tallygram.errors import OptionError, check_range, warn_ignored
from tallygram.lm._formats import ReadOptions, read_model
from tallygram.lm.kenlm_binary._layout import MAX_QUANTIZATION_BITS, FileLayout, Structure
from tallygram.lm.kenlm_binary._write import check_kenlm_order, write_kenlm_binary
from tallygram.lm.store._model_data import NO_UNK_LOG10
from tallygram.storage._atomic import check_writable
from tallygram.storage._input_protection import refuse_overwriting
from tallygram.text.tokenizer._tokenizer import TokenizerChanges


def _make_parser() -> OneLineErrorParser:
    """Return a parser for the arguments of KenLM's `build_binary`."""
    parser = OneLineErrorParser(
        prog="tallygram build_binary",
        usage="%(prog)s [options] [probing|trie] MODEL [OUTPUT]",
        description="Write a KenLM binary as build_binary does; with no OUTPUT, list the sizes.",
        epilog="Example: tallygram build_binary -q 8 -a 255 trie model.arpa model.bin",
    )
    add = parser.add_argument
    add("names", nargs="+", help=argparse.SUPPRESS)
    add("-p", type=float, default=1.5, metavar="M", help="probing: buckets for each n-gram")
    add("-q", type=int, metavar="BITS", help="trie: quantize probabilities")
    add("-b", type=int, metavar="BITS", help="trie: quantize backoff weights; by default as -q")
    add("-a", type=int, metavar="BITS", help="trie: compress pointers; 255 is smallest")
    add("-u", type=float, default=NO_UNK_LOG10, metavar="LOG10", help="for a missing <unk>")
    add("-v", dest="words", action="store_false", help="leave out the list of words")
    for flag in ("-s", "-i"):
        add(flag, action="store_true", help="ignored: such files are always taken, with a warning")
    for flag in ("-w", "-T", "-S"):
        add(flag, metavar="X", help="ignored")
    return parser


def build_binary(arguments: Sequence[str]) -> None:
    """Write a KenLM binary, or list its sizes, as `build_binary` does with these arguments."""
    parser = _make_parser()
    options = parser.parse_options(arguments)
    *kind, source = options.names[:-1] or options.names
    target = options.names[-1] if len(options.names) > 1 else None
    if kind not in ([], ["probing"], ["trie"]):
        parser.error("give probing or trie, the model, and the output")
    structure = _structure_from(options, is_trie=kind == ["trie"] or target is None)
    if target is not None:
        refuse_overwriting(target, [source])
        check_writable(target)
    reading = ReadOptions(verify=True, raw=True, no_unk_log10=options.u)
    model = read_model(source, reading, TokenizerChanges())
    if target is None:
        check_kenlm_order(model.store.order, source)
        print(_format_size_table(model.store.ngram_counts, structure))
    else:
        write_kenlm_binary(model, target, structure)
        print("SUCCESS", file=sys.stderr)


def _structure_from(options: argparse.Namespace, is_trie: bool) -> Structure:
    """Check the command's flags, and return the binary structure that they ask for.

    `is_trie` says whether the command asks for a trie, and not for probing hash tables.
    """
    if not 1 < options.p <= 100:
        raise OptionError(f"-p must be above 1 and at most 100, not {options.p}")
    check_range("-q", options.q, 1, MAX_QUANTIZATION_BITS)
    check_range("-a", options.a, 0, 255)
    check_range("-u", options.u, -1e6, 0)
    if options.b is not None and options.q is None:
        raise OptionError("-b needs -q as well")
    backoff_bits = options.q if options.b is None else options.b
    check_range("-b", backoff_bits, 2, MAX_QUANTIZATION_BITS)
    if options.q and not is_trie:
        raise OptionError("only a trie can be quantized; put `trie` before the model's name")
    # Without an output, the sizes of both structures are listed.
    if len(options.names) > 1 and not is_trie:
        warn_ignored("only a trie has pointers to compress", **{"-a": options.a is not None})
    return Structure(
        is_trie,
        options.p,
        log10_bits=options.q or 0,
        backoff_bits=backoff_bits or 0,
        pointer_bits=options.a if is_trie else None,
        has_words=options.words,
    )


def _format_size_table(counts: Sequence[int], requested: Structure) -> str:
    """Return a table of each binary structure's size in bytes, without its list of words.

    The rows use the hash multiplier and bit widths of `requested`, or defaults where it has none.
    """
    q, b, a = requested.log10_bits or 8, requested.backoff_bits or 8, requested.pointer_bits or 22
    trie, quantized = Structure(True), Structure(True, log10_bits=q, backoff_bits=b)
    rows = {
        f"-p {requested.multiplier:g}": Structure(multiplier=requested.multiplier),
        "no options": trie,
        f"-q {q} -b {b}": quantized,
        f"-a {a}": replace(trie, pointer_bits=a),
        f"-a {a} -q {q} -b {b}": replace(quantized, pointer_bits=a),
    }
    lines = (
        f"{'trie' if each.is_trie else 'probing':8}{FileLayout(each, counts).end:13} with {flags}"
        for flags, each in rows.items()
    )
    return "\n".join(["Memory estimate for binary LM:", f"{'type':8}{'B':>13}", *lines])
