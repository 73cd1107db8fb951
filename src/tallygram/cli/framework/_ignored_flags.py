"""Warns of flags that a command was given and cannot use.

The library warns of the arguments that it ignores. These are the flags that never reach it.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from typer import Context

from tallygram.errors import given_flags, warn_ignored

# These are the names of parameters of the shared groups in `_options.py`.
READING = ("field", "input_format", "encoding", "encoding_errors", "on_error")
SENTENCE_ENDS = ("newlines", "sentence_model")
SPLITTING = ("tokenizer", "abbreviations", "pattern", "normalize", "keep_hyphens", *SENTENCE_ENDS)

# These commands fold case unless they are given --keep-case.
_FOLD_CASE = {
    *"cluster collocations concordance documents keywords similar sketch stem".split(),
    *"trends wordlist".split(),
}
# These commands print, save or learn from the documents' fields. Others need a flag to use them.
_KEEP_FIELDS = {
    *"documents explore index overlap report".split(),
    *("lm filter", "topics eval", "topics train"),
}
_USE_FIELDS = {"where", "group_by", "show", "reference_where", "cql", "query"}


def ignored(reason: str, *names: str) -> None:
    """Warn of each of these parameters whose flag is on the command line, whatever its value."""
    warn_ignored(reason, **{name: name in given_flags for name in names})


@contextmanager
def noting_flags(context: Context, values: Mapping[str, Any]) -> Iterator[None]:
    """Record a command's flags while it runs, and warn of the shared ones that it cannot use."""
    for option in context.command.params:
        name = option.name or ""
        source = context.get_parameter_source(name)
        if option.param_type_name == "option" and source and source.name != "DEFAULT":
            is_off = values.get(name) is False and option.secondary_opts
            flag = (option.secondary_opts if is_off else option.opts)[0]
            # The library's argument has the name of either the parameter or the flag.
            given_flags[name] = given_flags[
                flag.strip("-").removeprefix("no-").replace("-", "_")
            ] = flag
    try:
        _warn_of_shared_flags(context.command_path.partition(" ")[2], values)
        yield
    finally:
        given_flags.clear()


def _warn_of_shared_flags(command: str, values: Mapping[str, Any]) -> None:
    if command not in _KEEP_FIELDS and _USE_FIELDS.isdisjoint(given_flags):
        ignored("no other flag, such as --where, uses the fields", "metadata", "folder_fields")
    if command in ("collocations", "keywords", "wordlist") and values["by"] in ("tag", "upos"):
        ignored("tags always keep their case", "keep_case")
    # Collocations keep the case of text that is split at white space.
    keeps_case = command == "collocations" and values["tokenizer"] == "whitespace"
    if command in _FOLD_CASE and not keeps_case and {"keep_case", "cql"}.isdisjoint(given_flags):
        ignored("this command makes no difference of case to begin with", "lowercase")
