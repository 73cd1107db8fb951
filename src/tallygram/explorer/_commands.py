"""Formats the POSIX shell commands that reproduce a view's rows."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tallygram.errors import redact_urls


@dataclass(frozen=True)
class Commands:
    """A formatter of commands on the explorer's `inputs`, with its `reading` options."""

    inputs: Sequence[str]
    reading: Sequence[str]
    # These are the `--where` conditions among the reading options.
    where: Sequence[str] = ()

    def on_input(self, name: str, *arguments: str, **options: object) -> str:
        """Return the command line of `name` on the inputs, followed by the `arguments`."""
        reading = list(map(redact_urls, self.reading))
        return format_command(name, [*self.shown_inputs, *arguments], reading, **options)

    @property
    def shown_inputs(self) -> list[str]:
        """The inputs, with any passwords in their URLs hidden."""
        return list(map(redact_urls, self.inputs))


def format_command(
    name: str, arguments: Sequence[str], more: Sequence[str] = (), /, **options: object
) -> str:
    """Return a quoted `tallygram` command line. `more` holds flags that are formatted already.

    An option is left out if it is None or False, and repeated for each item of a tuple.
    """
    flags = [*more, *_format_flags(options)]
    like_flags = any(each.startswith("-") and each != "-" for each in arguments)
    words = [*flags, "--", *arguments] if like_flags else [*arguments, *flags]
    return shlex.join(["tallygram", *name.split(), *words])


def _format_flags(options: dict[str, object]) -> Iterator[str]:
    """Yield the command-line words for keyword options, such as `--min-count` and `3`."""
    for name, values in options.items():
        flag = ("-" if len(name) == 1 else "--") + name.replace("_", "-")
        for value in values if isinstance(values, tuple) else [values]:
            if value is not None and value is not False:
                yield from [flag] if value is True else [flag, str(value)]
