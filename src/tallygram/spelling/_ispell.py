"""The pipe protocol of `ispell -a` and `aspell -a`, which editors speak."""

from collections.abc import Iterable, Iterator

from tallygram import __version__
from tallygram.spelling._proofreading import word_pattern
from tallygram.spelling._speller import Speller
from tallygram.text._pattern import compiled
from tallygram.text._stop_words import plain_form

BANNER = f"@(#) International Ispell Version 3.1.20 (but really tallygram {__version__})"
_SUGGESTIONS = 10


def answers(speller: Speller, lines: Iterable[str]) -> Iterator[str]:
    """The reply to each line that gets one. Words that are added last as long as the pipe."""
    words = compiled(word_pattern(speller.language))
    terse, accepted = False, set()
    for line in lines:
        if line.startswith(("*", "&", "@")):
            accepted.add(plain_form(line[1:].strip()))
        elif line.startswith(("!", "%")):
            terse = line[0] == "!"
        elif not line.startswith(("#", "+", "-", "~", "$$", "\n")):
            reply = []
            for found in words.finditer(line):
                word = found[0]
                if len(word) == 1 or word in speller or plain_form(word) in accepted:
                    reply += ["*\n"] * (not terse)
                elif others := speller.suggest(word, _SUGGESTIONS):
                    reply.append(f"& {word} {len(others)} {found.start()}: {', '.join(others)}\n")
                else:
                    reply.append(f"# {word} {found.start()}\n")
            yield "".join(reply) + "\n"
