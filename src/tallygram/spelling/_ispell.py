"""The pipe protocol of `ispell -a`, `aspell -a` and `hunspell -a`, which editors speak."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from tallygram import __version__
from tallygram.errors import OptionError, TallygramError, warn
from tallygram.spelling._markup import TEX_COMMAND
from tallygram.spelling._personal_dictionary import PersonalWords
from tallygram.spelling._proofread import word_pattern
from tallygram.spelling._speller import Speller
from tallygram.text.tokenizer._regex import compiled
from tallygram.text.unicode._canonical_form import plain_form

# Emacs sends UTF-8 only to programs that it knows by these words. Of those, Hunspell alone can
# tell it that `’` is part of a word.
BANNER = (
    f"@(#) International Ispell Version 3.1.20 (but really tallygram {__version__}), "
    "compatible with (but really Hunspell 1.7.0)"
)
_SUGGESTIONS = 10
# A URL or an e-mail address.
_ADDRESS = r"(?<![\w.+-])(?:[\w.+-]++(?:://|@(?=[\w-]++\.\w))|www\.)[^\s<>{}]*+"
_TEX = rf"%.*|{TEX_COMMAND}"


def codec_named(name: str) -> str:
    """Python's name for an encoding that an editor names, such as Emacs's `ISO-LATIN-1-UNIX`."""
    with suppress(LookupError, ValueError):
        plain = re.sub(r"^iso-(?=latin)|^(prefer|mule)-|-(unix|dos|mac)$", "", name.lower())
        if "*\n".encode(plain) == b"*\n":
            return codecs.lookup(plain).name
    raise OptionError(f"the pipe cannot use the encoding {name!r}; choose one such as utf-8")


class Session:
    """One editor's conversation. With `tex`, it starts by taking lines for TeX."""

    def __init__(self, speller: Speller, personal: PersonalWords, encoding: str, tex: bool) -> None:
        self._speller, self._personal, self._encoding, self._tex = speller, personal, encoding, tex
        self._terse = False
        self._added: list[str] = []

    def answer(self, raw: bytes) -> bytes:
        """The reply to a line of text, which ends with an empty line; a command has none."""
        line = self._decoded(raw)
        try:
            if self._personal.refresh():
                self._forget_user_words()
        except TallygramError as error:
            warn(str(error))
        if line.startswith(("*", "&", "@", "!", "%", "#", "+", "-", "~", "$$", "\n")):
            self._obey(line[0], line[1:].strip())
            return b""
        reply = [
            self._correction(word, offset) if self._is_wrong(word) else "*\n" * (not self._terse)
            for word, offset in self._words(line)
        ]
        return "".join([*reply, "\n"]).encode(self._encoding)

    def misspelt(self, raw: bytes) -> bytes:
        """The wrong words of a line of text, a line each, as `aspell list` gives them."""
        wrong = (word for word, _ in self._words(self._decoded(raw)) if self._is_wrong(word))
        return "".join(word + "\n" for word in wrong).encode(self._encoding)

    def _decoded(self, raw: bytes) -> str:
        """Each bad byte stays one character, as in the editor, so that offsets hold."""
        return raw.decode(self._encoding, "surrogateescape")

    def _obey(self, command: str, argument: str) -> None:
        if command in "*&@" and argument and argument.isprintable():
            word = argument.lower() if command == "&" else argument
            self._added.append(word)
            self._forget_user_words()
            if command != "@":
                self._personal.add(word)
        elif command in "!%":
            self._terse = command == "!"
        elif command in "+-":
            self._tex = command == "+" and argument in ("", "tex")
        elif command == "#":
            # To stop would lose the words and hang the editor, which shows this line instead.
            try:
                self._personal.save()
            except TallygramError as error:
                warn(str(error))

    def _words(self, line: str) -> Iterator[tuple[str, int]]:
        """Each word with its offset in characters, but for addresses, TeX and other scripts."""
        skipped = f"{_TEX}|{_ADDRESS}" if self._tex else _ADDRESS
        pattern = compiled(f"{skipped}|({word_pattern(self._speller.language)})")
        for found in pattern.finditer(line):
            if found[1] and not self._is_foreign(found[1]):
                yield found[1], found.start()

    def _is_foreign(self, word: str) -> bool:
        return not self._speller._model.has_a_letter_of(plain_form(word))

    def _is_wrong(self, word: str) -> bool:
        if len(word) == 1 or word in self._speller:
            return False
        form = plain_form(word)
        return self._user_forms.isdisjoint([form, form.removesuffix("'s")])

    def _correction(self, word: str, offset: int) -> str:
        others = [
            other
            for other in self._with_user_words.suggest(word, _SUGGESTIONS)
            if other.encode(self._encoding, "replace").decode(self._encoding) == other
        ]
        if not others:
            return f"# {word} {offset}\n"
        return f"& {word} {len(others)} {offset}: {', '.join(others)}\n"

    @cached_property
    def _user_forms(self) -> set[str]:
        return set(map(plain_form, self._personal.saved + self._added))

    @cached_property
    def _with_user_words(self) -> Speller:
        words = self._personal.saved + self._added
        return self._speller.with_words(words) if words else self._speller

    def _forget_user_words(self) -> None:
        """Have what is built from the user's words built again when it is next needed."""
        for name in ("_user_forms", "_with_user_words"):
            vars(self).pop(name, None)
