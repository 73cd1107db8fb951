"""Notices text that is plainly not English, before an English model makes nonsense of it."""

from collections.abc import Iterable, Iterator
from functools import cache

from tallygram.errors import warn
from tallygram.reading.core._blocks import Block
from tallygram.text.rules._language import LANGUAGES, builtin_stop_words
from tallygram.text.tokenizer._regex import compile_pattern

_SAMPLE_SIZE = 3000
# Text is taken for another language if it has at least this many of that language's distinct
# function words, and if they make up at least this share of all its words.
_LEAST_WORDS, _LEAST_SHARE = 3, 0.15
# This matches function words inside names, as in `Juan de la Cruz` and `Los Angeles`.
_IN_NAMES = (
    r"(?<=\p{Lu}\p{Ll}+)(?: (?:d[aeio]|del|l[ae]|v[ao]n))+(?= \p{Lu})"
    r"|(?<=\p{Ll} )(?:El|La|Las|Le|Los)(?= \p{Lu})"
)


@cache
def _function_words(code: str) -> frozenset[str]:
    """Return a language's stop words that are alphabetic and longer than one letter."""
    return frozenset(word for word in builtin_stop_words(code) if len(word) > 1 and word.isalpha())


def warn_unless_english(text: str, model: str) -> bool:
    """Warn if the start of the text is plainly not English, and return whether it warned.

    `model` is the name that the warning gives to the English model, such as "tagger".
    """
    english, sample = _function_words("en"), text[:_SAMPLE_SIZE].lower()
    opening = sample[:400].split()
    if 6 * sum(map(english.__contains__, opening)) > len(opening) or len(sample) < 12:
        return False
    words = compile_pattern(r"\p{L}+").findall(
        compile_pattern(_IN_NAMES).sub("", text[:_SAMPLE_SIZE]).lower()
    )
    other_script = sum(len(word) for word in words if word[0] > "\u024f")
    found = {
        name.title(): [
            word for word in words if word in _function_words(code) and word not in english
        ]
        for name, code in LANGUAGES.items()
    }
    name = max(found, key=lambda each: len(found[each]))
    n_english = sum(map(english.__contains__, words))
    is_common = len(found[name]) >= max(_LEAST_SHARE * len(words), 2 * n_english)
    if is_common and len(set(found[name])) >= _LEAST_WORDS:
        warn(f"the {model} is for English, and this text looks {name}; its results will be poor")
    elif other_script >= max(12, 0.6 * sum(map(len, words))):
        warn(f"the {model} is for English, and this text is in another script")
    else:
        return False
    return True


def check_english_blocks(blocks: Iterable[Block], model: str) -> Iterator[Block]:
    """Yield the blocks, warning if the first text is not English. An empty `model` skips that."""
    for block in blocks:
        if model and block.data:
            warn_unless_english(block.data[:_SAMPLE_SIZE].decode(errors="ignore"), model)
            model = ""
        yield block
