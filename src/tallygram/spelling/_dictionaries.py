"""Maps the dictionary names that editors use to spellers, and lists the available names."""

import tempfile
from contextlib import suppress
from pathlib import Path

from tallygram.errors import OptionError, argument, warn_ignored
from tallygram.spelling._speller import Speller
from tallygram.storage._atomic import replace_atomically
from tallygram.storage._user_folders import cache_folder
from tallygram.text.rules._language import language_code

# This name stands for the speller that the command line chose, whatever its language.
_DEFAULT = "default"
_ENGLISH = ("american", "british", "canadian")
# Emacs looks for names such as `de_DE` and `fr_FR`. In these languages the country codes differ
# from the language code.
_COUNTRIES = {
    "en": "US GB",
    "pt": "PT BR",
    "cs": "CZ",
    "da": "DK",
    "he": "IL",
    "nn": "NO",
    "sl": "SI",
    "sv": "SE",
}
_AFFIX_FILE = "# -*- coding: utf-8 -*-\nSET UTF-8\nWORDCHARS '’\n".encode()


def load_named_speller(name: str | None, model: str | None) -> Speller:
    """Load the speller for a dictionary name: a language, a `.tg` file, or "default" for `model`.

    A language must be that of `model`, or else English, for which there is the shipped speller.
    """
    if name and name.lower().endswith(".tg"):
        warn_ignored("the dictionary is a speller itself", model=model)
        return Speller.load(name)
    speller = Speller.load(model)
    if not name or name == _DEFAULT:
        return speller
    with suppress(OptionError):
        language = "en" if name in _ENGLISH else language_code(name)
        if language == speller.language:
            return speller
        if language == "en":
            warn_ignored("it is not for English, which was asked for", model=model)
            return Speller.load()
    available = ", ".join(_dictionary_names(speller.language))
    raise OptionError(
        f"there is no dictionary {name!r}, only {available}; for another language, give "
        + argument(
            "a --model from `tallygram spell train`", "`Speller.load` a model from `Speller.train`"
        )
    )


def format_dictionary_list(language: str) -> str:
    """Return the list of dictionaries for a model of this language, as `hunspell -D` prints it.

    It also writes each dictionary's affix file, from which Emacs learns the word characters.
    """
    names = [_DEFAULT, *_dictionary_names(language)]
    folder = _write_affix_files(names)
    available = [str(folder / name) for name in names]
    lines = ["AVAILABLE DICTIONARIES:", *available, "LOADED DICTIONARY:", f"{available[0]}.aff"]
    return "".join(line + "\n" for line in lines)


def _dictionary_names(language: str) -> list[str]:
    """Return the dictionary names for a language and for English, such as `de` and `de_DE`."""
    return [
        code + suffix
        for code in dict.fromkeys([language, "en"])
        for suffix in ["", *(f"_{c}" for c in _COUNTRIES.get(code, code.upper()).split())]
    ]


def _write_affix_files(names: list[str]) -> Path:
    """Write a Hunspell `NAME.aff` file for each dictionary name, and return their folder.

    Each file only declares UTF-8, and that apostrophes are word characters. The folder is in the
    cache, or is a temporary one if the cache cannot be written.
    """

    def write_to(folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (folder / f"{name}.aff" for name in names):
            if not path.exists() or path.read_bytes() != _AFFIX_FILE:
                with replace_atomically(path) as file:
                    file.write(_AFFIX_FILE)
        return folder.absolute()

    with suppress(OSError):
        if cache := cache_folder():
            return write_to(cache / "dictionaries")
    return write_to(Path(tempfile.mkdtemp(prefix="tallygram-dictionaries-")))
