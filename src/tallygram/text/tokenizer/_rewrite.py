"""Rewrites a block's text for the tokenizers whose tokens are not slices of the original.

These are the ones with a normalizer, a subword model or a user's function.
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

from tallygram.errors import OptionError, argument
from tallygram.reading.core._blocks import VISIBLE_SPACE, Block, with_texts
from tallygram.reading.core._token_lists import token_line
from tallygram.text.tokenizer._markers import split_around_markers
from tallygram.text.tokenizer._schemes import SCHEMES, Options, Splitter, is_rewriting
from tallygram.text.tokenizer._subwords import subword_model

_Tokenizer = TypeVar("_Tokenizer", bound=Options)
# A user's function may not be thread-safe, so only one thread calls it at a time.
_FUNCTION_LOCK = threading.RLock()


def rewrite_block(tokenizer: _Tokenizer, block: Block) -> tuple[_Tokenizer, Block]:
    """Apply the tokenizer's normalizer, subword model or function to a block, if it has one.

    Return the tokenizer and the block to pass to `split_block`. Offsets into the new block are not
    offsets into the user's text.
    """
    if block.tokenized or not is_rewriting(tokenizer):
        return tokenizer, block
    block = normalize_block(tokenizer, block)
    if SCHEMES[tokenizer.scheme].split is not None:
        return replace(tokenizer, normalize=None), block
    texts = texts_of(block)
    split = iter(split_lines(tokenizer, "\n".join(texts).split("\n")))
    texts = ["\n".join(islice(split, text.count("\n") + 1)) for text in texts]
    return tokenizer, with_texts(block, texts, tokenized=True)


def texts_of(block: Block) -> list[str]:
    """Return the text of each of a block's documents."""
    places = zip(block.starts.tolist(), block.stops.tolist(), strict=True)
    return [block.data[start:stop].decode() for start, stop in places]


def normalize_block(tokenizer: Options, block: Block) -> Block:
    """Apply the tokenizer's normalizer, if it has one. A plain file is normalized line by line."""
    if not tokenizer.normalize:
        return block
    from tallygram.text.unicode._ccnet import normalize_documents

    data, offsets = normalize_documents(
        tokenizer.normalize, block.data, block.starts, block.stops, block.plain_files()
    )
    return replace(block, data=data, starts=offsets[:-1], stops=offsets[1:], records=())


def make_normalizer(tokenizer: Options) -> Callable[[bytes], bytes] | None:
    """Return the tokenizer's normalizer as a function of one text in UTF-8, if it has one."""
    if not tokenizer.normalize:
        return None
    from tallygram.text.unicode._ccnet import normalize_utf8

    return partial(normalize_utf8, tokenizer.normalize)


def keeps_markers(tokenizer: Options) -> bool:
    """Return whether markers such as `<s>` are kept from the subword model or the function.

    CCNet's recipe is followed to the letter: it gives a page's `<s>` to the subword model.
    """
    return tokenizer._keeps_marks and not (tokenizer.normalize and tokenizer.subwords)


def split_lines(tokenizer: Options, lines: list[str]) -> list[str]:
    """Return each line as space-separated tokens, from the user's function or a subword model."""
    split = partial(_split_unmarked_lines, tokenizer)
    return split_around_markers(lines, split) if keeps_markers(tokenizer) else split(lines)


def _split_unmarked_lines(tokenizer: Options, lines: list[str]) -> list[str]:
    """Do the work of `split_lines`, with no regard for markers."""
    if tokenizer.function is not None:
        with _FUNCTION_LOCK:
            return [line and _call_user_function(tokenizer.function, line) for line in lines]
    if tokenizer.subwords is None:
        given = "tokenizer=FUNCTION in Python"
        if SCHEMES[tokenizer.scheme].takes_subwords:
            given = argument(f"--tokenizer {tokenizer.scheme}:FILE")
        raise OptionError(
            f"the {tokenizer.scheme} tokenizer is not in this file; give {given}, or "
            f"{argument('--tokenizer whitespace')} for text that is split already"
        )
    model = subword_model(tokenizer.scheme, tokenizer.subwords)
    return model.split([line.lower() for line in lines] if tokenizer.lowercase else lines)


def _call_user_function(function: Splitter, line: str) -> str:
    """Call a user's tokenizer function on a line, check its result, and join it with spaces."""
    found = function(line)
    tokens = list(found) if isinstance(found, Iterable) and not isinstance(found, str) else None
    if tokens is None or not all(isinstance(token, str) for token in tokens):
        raise TypeError(f"a tokenizer function must return a list of str, not {found!r:.60}")
    return token_line(tokens)


def detokenize(tokenizer: Options, words: list[str]) -> str:
    """Join word types back into running text, as far as that is possible."""
    if tokenizer.subwords is not None:
        return subword_model(tokenizer.scheme, tokenizer.subwords).join(words)
    line = ("" if SCHEMES[tokenizer.scheme].by_character else " ").join(words)
    if SCHEMES[tokenizer.scheme].keeps_bytes and not tokenizer.lowercase:
        return line
    return line.replace(VISIBLE_SPACE, " ")
