"""Finds the sentences of word/TAG text, which may have one on each line or be hard-wrapped."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise

from tallygram.errors import argument, warn
from tallygram.reading.lists._conllu import Sentence

# A line is a list of (word, tag) pairs.
TaggedLine = list[tuple[str, str]]

_STOPS = frozenset(".!?。！？।؟")
_CLOSERS = frozenset(["''", "-RRB-", "-RSB-", "-RCB-", *"”’»)]}」"])
_INSIDE_A_SENTENCE = frozenset(",;:")
# Signs of wrapping on more than this share of the lines are worth a warning.
_WARNING_SHARE = 0.15


def split_tagged_sentences(lines: Sequence[TaggedLine], name: str, newlines: str) -> list[Sentence]:
    """Return the sentences in lines of word/TAG text.

    If `newlines` is "split", each line is a sentence. If it is "join", sentences end at punctuation
    and blank lines. "auto" joins only lines that are clearly wrapped, and warns if it does so or is
    in doubt.
    """
    paragraphs = [list(run) for filled, run in groupby(lines, bool) if filled]
    found: Iterator[TaggedLine] = chain.from_iterable(paragraphs)
    if newlines == "join" or (newlines == "auto" and _detect_wrapping(paragraphs, name)):
        found = (
            part
            for paragraph in paragraphs
            for part in _split_at_punctuation(list(chain.from_iterable(paragraph)))
        )
    return [Sentence(words=[w for w, _ in pairs], tags=[t for _, t in pairs]) for pairs in found]


def _detect_wrapping(paragraphs: Sequence[Sequence[TaggedLine]], name: str) -> bool:
    """Return whether the lines are hard-wrapped. Warn if they are, or if that is in doubt.

    The signs of wrapping must outnumber the lines that end as a sentence does. A sign is the end of
    a sentence inside a line, or an unfinished line whose next line starts in lower case.
    """
    lines = list(chain.from_iterable(paragraphs))
    if not any(_is_final_punctuation(*pair) for line in lines for pair in line):
        return False
    unfinished = [
        pair
        for paragraph in paragraphs
        for pair in pairwise(paragraph)
        if not _has_sentence_ending(pair[0])
    ]
    signs = sum(len(list(_split_at_punctuation(line))) - 1 for line in lines)
    signs += sum(_is_continuation(below) for _, below in unfinished)
    # A line is wrapped because the next word does not fit, whereas a heading or a message is short.
    widest = max(map(_measure_width, lines))
    needed = [(_measure_width([*line, below[0]]), below) for line, below in unfinished]
    short = sum(2 * width < widest for width, _ in needed)
    if signs > sum(map(_has_sentence_ending, lines)) and 10 * short <= len(needed):
        warn(
            f"{name}: its lines do not seem to be sentences, so sentences are ended at their "
            f"punctuation and at blank lines; pass {argument('--newlines join')} to say so, or "
            f"{argument('--newlines split')} for a sentence a line"
        )
        return True
    overflows = any(width > widest and _is_continuation(below) for width, below in needed)
    if overflows or signs > _WARNING_SHARE * len(lines):
        warn(
            f"{name}: each line is taken as a sentence, though some seem to be more or less than "
            f"one; pass {argument('--newlines split')} to say so, or "
            f"{argument('--newlines join')} if the lines are wrapped"
        )
    return False


def _split_at_punctuation(pairs: TaggedLine) -> Iterator[TaggedLine]:
    """Yield sentences, split after final punctuation and any closing quotes and brackets.

    There is no split where the sentence continues, as in `"Why?" she asked`, or before a comma.
    """
    start = quotes = 0
    stopped = closed = False
    for at, (word, tag) in enumerate(pairs):
        if stopped and (word in _CLOSERS or tag == "''" or (word == '"' and quotes % 2)):
            closed = True
        elif _is_final_punctuation(word, tag):
            stopped, closed = True, False
        elif stopped:
            if not (word in _INSIDE_A_SENTENCE or (closed and word.islower())):
                yield pairs[start:at]
                start = at
            stopped = False
        quotes += word == '"'
    yield pairs[start:]


def _is_final_punctuation(word: str, tag: str) -> bool:
    """Return whether a token ends a sentence. An ellipsis does only if its tag is `.`."""
    return tag == "." or (_STOPS.issuperset(word) and not word.startswith(".."))


def _has_sentence_ending(line: TaggedLine) -> bool:
    """Return whether a line ends with final punctuation, apart from quotes and brackets."""
    inside = (pair for pair in reversed(line) if pair[0] not in _CLOSERS and pair[0] not in "\"'")
    return _is_final_punctuation(*next(inside, line[-1]))


def _is_continuation(line: TaggedLine) -> bool:
    """Return whether a line starts in lower case or with punctuation, as a continuation does."""
    word = line[0][0]
    return word.islower() or word in _INSIDE_A_SENTENCE or word in _STOPS


def _measure_width(line: TaggedLine) -> int:
    """Return the number of characters that a line takes as word/TAG text."""
    return sum(len(word) + len(tag) + 2 for word, tag in line)
