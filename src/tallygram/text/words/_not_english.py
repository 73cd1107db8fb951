"""Notices text that is plainly not English, before an English model makes nonsense of it."""

from collections.abc import Iterable, Iterator
from functools import cache

from tallygram.errors import warn
from tallygram.reading.core._blocks import Block
from tallygram.text.rules._language import LANGUAGES, builtin_stop_words
from tallygram.text.tokenizer._regex import compiled

_SAMPLE = 3000
# Another language needs so many different function words, and this share of all the words.
_LEAST_WORDS, _LEAST_SHARE = 3, 0.15
# Function words that are parts of names, as in `Juan de la Cruz` and `Los Angeles`.
_IN_NAMES = (
    r"(?<=\p{Lu}\p{Ll}+)(?: (?:d[aeio]|del|l[ae]|v[ao]n))+(?= \p{Lu})"
    r"|(?<=\p{Ll} )(?:El|La|Las|Le|Los)(?= \p{Lu})"
)


@cache
def _function_words(code: str) -> frozenset[str]:
    return frozenset(word for word in builtin_stop_words(code) if len(word) > 1 and word.isalpha())


def warn_unless_english(text: str, model: str) -> bool:
    """Judge by the text's start, and tell whether there was a warning.

    `model` is what the warning calls the thing that is English.
    """
    english, sample = _function_words("en"), text[:_SAMPLE].lower()
    opening = sample[:400].split()
    if 6 * sum(map(english.__contains__, opening)) > len(opening) or len(sample) < 12:
        return False
    words = compiled(r"\p{L}+").findall(compiled(_IN_NAMES).sub("", text[:_SAMPLE]).lower())
    other_script = sum(len(word) for word in words if word[0] > "\u024f")
    found = {
        name.title(): [
            word for word in words if word in _function_words(code) and word not in english
        ]
        for name, code in LANGUAGES.items()
    }
    name = max(found, key=lambda each: len(found[each]))
    own = sum(map(english.__contains__, words))
    is_common = len(found[name]) >= max(_LEAST_SHARE * len(words), 2 * own)
    if is_common and len(set(found[name])) >= _LEAST_WORDS:
        warn(f"the {model} is for English, and this text looks {name}; its results will be poor")
    elif other_script >= max(12, 0.6 * sum(map(len, words))):
        warn(f"the {model} is for English, and this text is in another script")
    else:
        return False
    return True


def english_blocks(blocks: Iterable[Block], model: str) -> Iterator[Block]:
    """Pass the blocks on, with `warn_unless_english` on the first text if `model` is not empty."""
    for block in blocks:
        if model and block.data:
            warn_unless_english(block.data[:_SAMPLE].decode(errors="ignore"), model)
            model = ""
        yield block
