"""Warns of words in a model's word list that its tokenizer splits, such as `don't`."""

import re
from collections.abc import Collection, Container

from tallygram.errors import argument, warn
from tallygram.text.tokenizer._schemes import SCHEMES, is_rewriting
from tallygram.text.tokenizer._tokenizer import Tokenizer

_INNER_PUNCTUATION = re.compile(r"\w['’-]\w")


def warn_of_split_words(
    listed: Collection[str], tokenizer: Tokenizer, seen: Container[str] = ()
) -> None:
    """Warn of listed words that are split at an apostrophe or hyphen, and so are never counted.

    `seen` has the text's words, if they are known. Text that came as tokens may have such words.
    """
    if is_rewriting(tokenizer) or SCHEMES[tokenizer.scheme].by_line:
        return
    split = sorted(
        word
        for word in set(filter(_INNER_PUNCTUATION.search, listed))
        if (word.lower() if tokenizer.lowercase else word) not in seen
        and len(tokenizer.words(word)) > 1
    )
    if split:
        warn(
            f"the tokenizer splits {len(split):,} listed word(s), such as {split[0]!r}, so the "
            f"model learns nothing of them; keep them whole with {argument('--pattern')} or "
            f"{argument('--tokenizer whitespace')}"
        )
