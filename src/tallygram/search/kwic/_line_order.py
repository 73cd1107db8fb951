"""Sorts concordance lines by the words around each match, in the language's alphabetical order."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.corpus.vocabulary._terms import folded_terms, mask_of_kind
from tallygram.search.kwic._context import TokenMatches
from tallygram.text.unicode._collation import alphabetical_key_for

SORT_KEYS = ("left", "match", "right", "L1", "L2", "L3", "R1", "R2", "R3")
# Sorting by a whole context compares one word for every four characters of its width, within these
# bounds.
_MIN_WORDS, _MAX_WORDS = 10, 50
# The search for those words skips at most this many tokens of punctuation.
_MAX_PUNCTUATION = 200


def order_lines(matches: TokenMatches, documents: I64, keys: Sequence[str], width: int) -> I64:
    """Return the permutation that sorts the matches by `keys`, which are among `SORT_KEYS`.

    `documents` has the document number of each match. Words and numbers are compared in lower
    case, and punctuation is skipped. A line that has run out of words comes first, and equal
    lines keep their order.
    """
    text, starts, stops = matches
    terms, ids = folded_terms(text.vocabulary("word"))
    is_word, types = mask_of_kind(terms, "word", "number"), text.values("word")

    def collect_words(places: I64, ends: I64, step: int, depth: int) -> U32:
        """Return the term ids, plus 1, of the first `depth` words from each place to its end.

        The result has a column for each line, and 0 where there is no word. For a `depth` of up
        to 3, which is a key such as R2, it has only the row of the last word.
        """
        found = np.zeros((depth, len(places)), np.uint32)
        filled, lines = np.zeros(len(places), np.int64), np.flatnonzero(places != ends)
        for distance in range(depth + _MAX_PUNCTUATION):
            if not len(lines):
                break
            at = places[lines] + step * distance
            term_ids = ids[types[text.token_form_ids[at]]]
            taking = lines[is_word[term_ids]]
            found[filled[taking], taking] = term_ids[is_word[term_ids]] + 1
            filled[taking] += 1
            lines = lines[(filled[lines] < depth) & (at + step != ends[lines])]
        return found[: max(filled.max(initial=0), 1)] if depth > 3 else found[-1:]

    sides = {
        "l": (starts - 1, text.token_offsets[documents] - 1, -1),
        "m": (starts, stops, 1),
        "r": (stops, text.token_offsets[documents + 1], 1),
    }
    whole_side = min(max(width // 4, _MIN_WORDS), _MAX_WORDS)
    columns = np.concatenate(
        [
            collect_words(*sides[key[0].lower()], int(key[1]) if len(key) == 2 else whole_side)
            for key in dict.fromkeys(keys)
        ]
    )
    ranks = np.zeros(len(terms) + 1, np.uint32)
    ranks[columns] = 1
    used = np.flatnonzero(ranks[1:])
    sort_keys = list(map(alphabetical_key_for(text.tokenizer.language), terms.spell(used)))
    ranks[0] = 0
    ranks[1 + used[sorted(range(len(used)), key=sort_keys.__getitem__)]] = np.arange(len(used)) + 1
    order: I64 = np.lexsort(ranks[columns[::-1]])
    return order
