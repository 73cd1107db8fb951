"""Runs the stand-ins for KenLM's programs. They parse their own flags, so they need no Typer."""

from collections.abc import Callable, Sequence

from tallygram.cli.framework._progress import printing, working


def lmplz(arguments: Sequence[str]) -> None:
    """Stand in for KenLM's lmplz, with its flags."""
    from tallygram.compat import _lmplz

    to_file = any(word.startswith("--arpa") for word in arguments)
    with working("Training") if to_file else printing():
        _lmplz.lmplz(arguments)


def build_binary(arguments: Sequence[str]) -> None:
    """Stand in for KenLM's build_binary."""
    from tallygram.compat import _build_binary

    with printing():
        _build_binary.build_binary(arguments)


def query(arguments: Sequence[str]) -> None:
    """Stand in for KenLM's query."""
    from tallygram.compat import _query

    with printing():
        _query.query(arguments)


PROGRAMS: dict[str, Callable[[Sequence[str]], None]] = {
    "lmplz": lmplz,
    "build_binary": build_binary,
    "query": query,
}
