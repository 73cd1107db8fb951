"""Checks and reads the files that the `tallygram lm` commands are given."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import tallygram as tg


def listed_words(path: str | None, tokenizer: "tg.Tokenizer") -> list[str] | None:
    """Return the words of a `--vocab` file, split at the spaces that the tokenizer splits at."""
    from tallygram.reading._vocabulary_lists import read_vocabulary
    from tallygram.text._schemes import SCHEMES

    def parts(word: str) -> list[str]:
        split = word.split()
        if split == [word] or SCHEMES[tokenizer.scheme].by_line:
            return [word]
        tokens = tokenizer.words(word)
        return [word] if len(tokens) == 1 and tokens[0].split() != tokens[:1] else split

    return (
        None if path is None else [part for word in read_vocabulary(path) for part in parts(word)]
    )
