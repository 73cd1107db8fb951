"""Finds the sentences of word/TAG text, which may have one on each line or be hard-wrapped."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise

from tallygram.errors import argument, warn
from tallygram.reading.lists._conllu import Sentence

# Words with their tags.
TaggedLine = list[tuple[str, str]]

_STOPS = frozenset(".!?。！？।؟")
_CLOSERS = frozenset(["''", "-RRB-", "-RSB-", "-RCB-", *"”’»)]}」"])
_INSIDE_A_SENTENCE = frozenset(",;:")
# Signs of wrapping on more than this share of the lines are worth a warning.
_DOUBT = 0.15


def slashed_sentences(lines: Sequence[TaggedLine], name: str, newlines: str) -> list[Sentence]:
    """A sentence a line, if `newlines` is "split"; by punctuation and blank lines, if "join".

    "auto" joins only lines that are plainly wrapped, and warns if it does or is in doubt.
    """
    paragraphs = [list(run) for filled, run in groupby(lines, bool) if filled]
    found: Iterator[TaggedLine] = chain.from_iterable(paragraphs)
    if newlines == "join" or (newlines == "auto" and _judged_wrapped(paragraphs, name)):
        found = (
            part
            for paragraph in paragraphs
            for part in _sentences(list(chain.from_iterable(paragraph)))
        )
    return [Sentence(words=[w for w, _ in pairs], tags=[t for _, t in pairs]) for pairs in found]


def _judged_wrapped(paragraphs: Sequence[Sequence[TaggedLine]], name: str) -> bool:
    """Whether the lines are hard-wrapped. It warns if they are, or if that is in doubt.

    The signs of wrapping must outnumber the lines that end as a sentence does. A sign is a
    sentence's end inside a line, or a line that runs on into a small letter.
    """
    lines = list(chain.from_iterable(paragraphs))
    if not any(_is_stop(*pair) for line in lines for pair in line):
        return False
    unfinished = [
        pair for paragraph in paragraphs for pair in pairwise(paragraph) if not _is_whole(pair[0])
    ]
    signs = sum(len(list(_sentences(line))) - 1 for line in lines)
    signs += sum(_goes_on(below) for _, below in unfinished)
    # A line that was wrapped had no room for the next word; a heading or a message has plenty.
    widest = max(map(_width, lines))
    needed = [(_width([*line, below[0]]), below) for line, below in unfinished]
    short = sum(2 * width < widest for width, _ in needed)
    if signs > sum(map(_is_whole, lines)) and 10 * short <= len(needed):
        warn(
            f"{name}: its lines do not seem to be sentences, so sentences are ended at their "
            f"punctuation and at blank lines; pass {argument('--newlines join')} to say so, or "
            f"{argument('--newlines split')} for a sentence a line"
        )
        return True
    overflows = any(width > widest and _goes_on(below) for width, below in needed)
    if overflows or signs > _DOUBT * len(lines):
        warn(
            f"{name}: each line is taken as a sentence, though some seem to be more or less than "
            f"one; pass {argument('--newlines split')} to say so, or "
            f"{argument('--newlines join')} if the lines are wrapped"
        )
    return False


def _sentences(pairs: TaggedLine) -> Iterator[TaggedLine]:
    """Cut after each stop, and after any closing quotes and brackets that follow it.

    There is no cut where the sentence goes on: in `"Why?" she asked`, or before a comma.
    """
    start = quotes = 0
    stopped = closed = False
    for at, (word, tag) in enumerate(pairs):
        if stopped and (word in _CLOSERS or tag == "''" or (word == '"' and quotes % 2)):
            closed = True
        elif _is_stop(word, tag):
            stopped, closed = True, False
        elif stopped:
            if not (word in _INSIDE_A_SENTENCE or (closed and word.islower())):
                yield pairs[start:at]
                start = at
            stopped = False
        quotes += word == '"'
    yield pairs[start:]


def _is_stop(word: str, tag: str) -> bool:
    """An ellipsis is a stop only if it has the tag of one."""
    return tag == "." or (_STOPS.issuperset(word) and not word.startswith(".."))


def _is_whole(line: TaggedLine) -> bool:
    """Whether a line ends as a sentence does."""
    inside = (pair for pair in reversed(line) if pair[0] not in _CLOSERS and pair[0] not in "\"'")
    return _is_stop(*next(inside, line[-1]))


def _goes_on(line: TaggedLine) -> bool:
    """Whether a line starts as the rest of a sentence would: with a small letter or punctuation."""
    word = line[0][0]
    return word.islower() or word in _INSIDE_A_SENTENCE or word in _STOPS


def _width(line: TaggedLine) -> int:
    return sum(len(word) + len(tag) + 2 for word, tag in line)
