"""`--output` for the commands that print their result."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from typer import Context, Exit

from tallygram.errors import OptionError
from tallygram.storage._atomic import is_stream
from tallygram.storage._input_protection import refuse_overwriting
from tallygram.storage._remote import is_url

# The arguments that take files, folders and patterns.
_TEXTS = ("inputs", "gold", "reference", "corpus", "to")


def redirected(path: str, given: dict[str, Any], context: Context) -> AbstractContextManager[None]:
    """Printing goes to `path`, whose name sets the `form` among the arguments, if none is given."""
    named = format_named_by(path)
    spare_inputs(path, given)
    if named and getattr(context.get_parameter_source("form"), "name", "") == "DEFAULT":
        given["form"] = named
    return printing_to(path, given["form"])


def format_named_by(path: str) -> str | None:
    """The format that an output's name asks for, if any."""
    if re.search(r"(?i)\.(xlsx?|ods|docx|parquet|tg|arpa)$", path):
        raise OptionError(f"{path}: this command writes text; name it .csv, .tsv, .jsonl or .txt")
    named = re.search(r"(?i)\.(csv|tsv|jsonl|conllu)(\.(gz|bz2|xz|zst))?$", path)
    return named[1].lower() if named else None


def spare_inputs(output: str, given: dict[str, Any]) -> None:
    """Refuse an output that any other of the command's arguments names, or has in its folder."""
    from tallygram.reading.io._paths import expanded

    for option, value in given.items():
        values = value if isinstance(value, list | tuple) else [value]
        names = [str(each) for each in values if isinstance(each, str | Path)]
        if option in _TEXTS:
            refuse_overwriting(output, [match for name in names for match in expanded(name)])
        elif option != "output":
            refuse_overwriting(output, [name for name in names if _may_be_file(name, output)])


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
