"""Snowball and Porter stems."""

from collections.abc import Iterable
from typing import overload

from tallygram.errors import OptionError, check_choice
from tallygram.reading._source_of import to_word_list
from tallygram.text.rules._language import LANGUAGES, language_code
from tallygram.text.unicode._canonical_form import plain_form

# Some stemmers take quadratic time, so a string longer than this is left unstemmed.
_LONGEST = 1000


@overload
def stem(words: str, language: str = "en", *, algorithm: str = "snowball") -> str: ...  # type: ignore[overload-overlap]
@overload
def stem(
    words: Iterable[str], language: str = "en", *, algorithm: str = "snowball"
) -> list[str]: ...
def stem(
    words: str | Iterable[str], language: str = "en", *, algorithm: str = "snowball"
) -> str | list[str]:
    """The stem of a word, or of each of several, in lower case.

    Args:
        words: one word, or any number of them.
        language: an ISO code, or Snowball's name for a language.
        algorithm: "snowball", or "porter" for Porter's original, which is for English only.

    Returns:
        A string for a string, and otherwise a list.

    Raises:
        OptionError: the algorithm is unknown, or has no stemmer for the language.

    Example:
        >>> tg.stem("Running"), tg.stem(["chevaux", "chantait"], "fr")
        ('run', ['cheval', 'chant'])
    """
    import Stemmer

    check_choice("stemming algorithm", algorithm, ("snowball", "porter"))
    code = language if language in Stemmer.algorithms() else language_code(language)
    if algorithm == "porter" and code not in ("en", "english"):
        raise OptionError("Porter's algorithm is for English only; use snowball")
    try:
        # A stemmer must not be shared between threads, and is cheap to make.
        stemmer = Stemmer.Stemmer("porter" if algorithm == "porter" else code, 0)
    except KeyError:
        known = ", ".join(name for name in Stemmer.algorithms() if "porter" not in name)
        raise OptionError(f"Snowball has no stemmer for {language!r}; it has {known}") from None
    given = [words] if isinstance(words, str) else to_word_list(words)
    code = LANGUAGES.get(code, code)
    forms = plain_form("\n".join(given), code).split("\n")
    if len(forms) != len(given):
        forms = [plain_form(word, code) for word in given]
    # Porter's rules leave nothing of `s`.
    found = stemmer.stemWords([form if len(form) <= _LONGEST else "" for form in forms])
    stems = [stemmed or form for stemmed, form in zip(found, forms, strict=True)]
    return stems[0] if isinstance(words, str) else stems


def has_stemmer(language: str) -> bool:
    """Return whether Snowball has a stemmer for the language."""
    try:
        stem("", language)
    except OptionError:
        return False
    return True
