"""`--output` for the commands that print their result."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from inspect import Parameter
from pathlib import Path
from typing import Any

from typer import Context, Exit

from tallygram.cli.framework._declarations import Role, names_with_role
from tallygram.cli.framework._options import is_given
from tallygram.errors import OptionError
from tallygram.storage._atomic import FilePath, is_stream
from tallygram.storage._input_protection import refuse_overwriting
from tallygram.storage._remote import is_url


def redirected(
    path: str, given: dict[str, Any], parameters: Sequence[Parameter], context: Context
) -> AbstractContextManager[None]:
    """Return a context in which printing goes to the file `path`.

    Unless a format is on the command line, the file's name sets the one in `given`.
    """
    named = format_named_by(path)
    _spare_arguments(path, given, parameters)
    [option] = names_with_role(parameters, Role.FORMAT)
    if named and not is_given(context, option):
        given[option] = named
    return printing_to(path, given[option])


def format_named_by(path: str) -> str | None:
    """The format that an output's name asks for, if any."""
    if re.search(r"(?i)\.(xlsx?|ods|docx|parquet|tg|arpa)$", path):
        raise OptionError(f"{path}: this command writes text; name it .csv, .tsv, .jsonl or .txt")
    named = re.search(r"(?i)\.(csv|tsv|jsonl|conllu)(\.(gz|bz2|xz|zst))?$", path)
    return named[1].lower() if named else None


def check_outputs(given: Mapping[str, Any], parameters: Sequence[Parameter]) -> None:
    """Refuse an option with `Role.OUTPUT` that names one of the command's inputs."""
    for option in names_with_role(parameters, Role.OUTPUT):
        others = {name: value for name, value in given.items() if name != option}
        _spare_arguments(given[option], others, parameters)


def _spare_arguments(
    output: str, given: Mapping[str, Any], parameters: Sequence[Parameter]
) -> None:
    """Refuse an output that any of the `given` arguments names, or has in its folder."""
    texts = names_with_role(parameters, Role.TEXTS)
    for option, value in given.items():
        values = value if isinstance(value, list | tuple) else [value]
        names = [str(each) for each in values if isinstance(each, str | Path)]
        if option in texts:
            spare_inputs(output, texts=names)
        else:
            spare_inputs(output, others=names)


def spare_inputs(
    output: str, *, texts: Iterable[FilePath] = (), others: Iterable[str] = ()
) -> None:
    """Refuse an output that is one of the inputs.

    `texts` are files, folders and patterns. `others` are arguments that may be names of files.
    """
    from tallygram.reading._file_set import path_list

    refuse_overwriting(output, path_list(texts))
    refuse_overwriting(output, [name for name in others if _may_be_file(name, output)])


def _may_be_file(argument: str, output: str) -> bool:
    """An argument that is no file, such as a query or a scheduler's address, must raise nothing."""
    from tallygram.storage._atomic import as_local

    if is_url(as_local(argument)):
        return argument.partition(":")[0] == output.partition(":")[0]
    return os.path.isfile(as_local(argument))  # noqa: PTH113


class _Sink(io.RawIOBase):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.send = write

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.send(bytes(data))
        return len(data)


@contextmanager
def printing_to(path: str, form: str) -> Iterator[None]:
    """The file is kept if the command does its work, whatever status it then asks for."""
    from tallygram.storage._compression import writing

    verdict = None
    with writing(path) as write:
        # Without the mark, Excel takes UTF-8 for the local code page.
        write(codecs.BOM_UTF8 * (form == "csv" and not is_stream(path)))
        buffer = io.BufferedWriter(_Sink(write), 1 << 20)
        with io.TextIOWrapper(buffer, "utf-8", "backslashreplace", "\n") as text:
            try:
                with redirect_stdout(text):
                    yield
            except Exit as status:
                verdict = status
    if verdict:
        raise verdict
