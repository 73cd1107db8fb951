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
from tallygram.text.tokenizer._regex import compile_pattern
from tallygram.text.unicode._canonical_form import plain_form

# Emacs sends UTF-8 only to programs that it recognizes by these words. Of those programs, only
# Hunspell can tell it that `’` is part of a word.
BANNER = (
    f"@(#) International Ispell Version 3.1.20 (but really tallygram {__version__}), "
    "compatible with (but really Hunspell 1.7.0)"
)
_SUGGESTIONS = 10
# This matches a URL or an e-mail address.
_ADDRESS = r"(?<![\w.+-])(?:[\w.+-]++(?:://|@(?=[\w-]++\.\w))|www\.)[^\s<>{}]*+"
_TEX = rf"%.*|{TEX_COMMAND}"


def resolve_editor_encoding(name: str) -> str:
    """Return Python's name for an editor's encoding name, such as Emacs's `ISO-LATIN-1-UNIX`."""
    with suppress(LookupError, ValueError):
        plain = re.sub(r"^iso-(?=latin)|^(prefer|mule)-|-(unix|dos|mac)$", "", name.lower())
        if "*\n".encode(plain) == b"*\n":
            return codecs.lookup(plain).name
    raise OptionError(f"the pipe cannot use the encoding {name!r}; choose one such as utf-8")


class Session:
    """The state of one editor's connection. With `tex`, it starts in TeX mode."""

    def __init__(self, speller: Speller, personal: PersonalWords, encoding: str, tex: bool) -> None:
        self._speller, self._personal, self._encoding, self._tex = speller, personal, encoding, tex
        self._terse = False
        self._added: list[str] = []

    def answer(self, raw: bytes) -> bytes:
        """Return the reply to an input line. A reply ends with an empty line; commands get none."""
        line = self._decode(raw)
        try:
            if self._personal.refresh():
                self._clear_user_word_caches()
        except TallygramError as error:
            warn(str(error))
        if line.startswith(("*", "&", "@", "!", "%", "#", "+", "-", "~", "$$", "\n")):
            self._run_command(line[0], line[1:].strip())
            return b""
        reply = [
            self._format_suggestions(word, offset)
            if self._is_misspelled(word)
            else "*\n" * (not self._terse)
            for word, offset in self._find_words(line)
        ]
        return "".join([*reply, "\n"]).encode(self._encoding)

    def list_misspellings(self, raw: bytes) -> bytes:
        """Return a line's misspelled words, one on each line, as `aspell list` does."""
        wrong = (
            word for word, _ in self._find_words(self._decode(raw)) if self._is_misspelled(word)
        )
        return "".join(word + "\n" for word in wrong).encode(self._encoding)

    def _decode(self, raw: bytes) -> str:
        """Decode a line. Each bad byte stays one character, as in the editor, to keep offsets."""
        return raw.decode(self._encoding, "surrogateescape")

    def _run_command(self, command: str, argument: str) -> None:
        """Run a protocol command: add a word, set terse or TeX mode, or save the personal words."""
        if command in "*&@" and argument and argument.isprintable():
            word = argument.lower() if command == "&" else argument
            self._added.append(word)
            self._clear_user_word_caches()
            if command != "@":
                self._personal.add(word)
        elif command in "!%":
            self._terse = command == "!"
        elif command in "+-":
            self._tex = command == "+" and argument in ("", "tex")
        elif command == "#":
            # Exiting would lose the words and hang the editor, so a failure is only a warning,
            # which the editor shows.
            try:
                self._personal.save()
            except TallygramError as error:
                warn(str(error))

    def _find_words(self, line: str) -> Iterator[tuple[str, int]]:
        """Yield each word and its character offset, skipping addresses, TeX and other scripts."""
        skipped = f"{_TEX}|{_ADDRESS}" if self._tex else _ADDRESS
        pattern = compile_pattern(f"{skipped}|({word_pattern(self._speller.language)})")
        for found in pattern.finditer(line):
            if found[1] and not self._is_in_other_script(found[1]):
                yield found[1], found.start()

    def _is_in_other_script(self, word: str) -> bool:
        return not self._speller._model.has_a_letter_of(plain_form(word))

    def _is_misspelled(self, word: str) -> bool:
        if len(word) == 1 or word in self._speller:
            return False
        form = plain_form(word)
        return self._user_forms.isdisjoint([form, form.removesuffix("'s")])

    def _format_suggestions(self, word: str, offset: int) -> str:
        """Return the reply line for a misspelled word: `&` with suggestions, or `#` with none."""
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
        """The plain forms of the personal words and of those accepted for this session."""
        return set(map(plain_form, self._personal.saved + self._added))

    @cached_property
    def _with_user_words(self) -> Speller:
        """A speller that also suggests the user's own words."""
        words = self._personal.saved + self._added
        return self._speller.with_words(words) if words else self._speller

    def _clear_user_word_caches(self) -> None:
        """Clear the cached values that depend on the user's words, so that they are rebuilt."""
        for name in ("_user_forms", "_with_user_words"):
            vars(self).pop(name, None)
