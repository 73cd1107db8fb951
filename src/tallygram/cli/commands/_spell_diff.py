"""Shows corrections as `diff -u` would."""

import io
from itertools import compress, groupby
from operator import ne

_CONTEXT_LINES = 3


def unified_diff(before: str, after: str, name: str) -> str:
    """Return the unified diff between a text and its corrected form, or "" if they are equal.

    No correction adds or removes a line, so lines are compared in pairs and need no alignment.
    """
    old, new = (io.StringIO(text, newline="\n").readlines() for text in (before, after))
    hunks: list[list[int]] = []
    for number in compress(range(len(old)), map(ne, old, new)):
        if not hunks or number - _CONTEXT_LINES > hunks[-1][1]:
            hunks.append([max(0, number - _CONTEXT_LINES), 0])
        hunks[-1][1] = min(len(old), number + _CONTEXT_LINES + 1)
    lines = [f"--- {name}\n", f"+++ {name}\n"] if hunks else []
    for start, stop in hunks:
        line_range = f"{start + 1},{stop - start}".removesuffix(",1")
        lines.append(f"@@ -{line_range} +{line_range} @@\n")
        for same, run in groupby(range(start, stop), lambda n: old[n] == new[n]):
            numbers = list(run)
            for sign, side in [(" ", old)] if same else [("-", old), ("+", new)]:
                lines += [sign + side[n] for n in numbers]
    return "".join(
        line if line.endswith("\n") else line + "\n\\ No newline at end of file\n" for line in lines
    )
