"""Lists of words too common to be of interest."""

from collections.abc import Iterable

from tallygram.errors import OptionError
from tallygram.text.rules._language import LANGUAGES, builtin_stop_words, language_code
from tallygram.text.unicode._canonical_form import plain_form


def stop_words(language: str = "en", extra: Iterable[str] = ()) -> frozenset[str]:
    """A language's function words, with any others that you add.

    Args:
        language: de, en, es, fr, is, it, nl, pt, ru, sv or tr.
        extra: more words, as a list or as one string with spaces between.

    Returns:
        The words in lower case, with straight apostrophes.

    Raises:
        OptionError: there is no list for the language.

    Example:
        >>> {"the", "fox", "said"} & tg.stop_words("en", extra=["Said"]) == {"the", "said"}
        True
    """
    words = builtin_stop_words(language_code(language))
    if not words:
        raise OptionError(
            f"there is no stop-word list for {language!r}, only for "
            f"{', '.join(LANGUAGES.values())}; give a list of your own"
        )
    added = extra.split() if isinstance(extra, str) else extra
    return frozenset(map(plain_form, [*words, *added]))
