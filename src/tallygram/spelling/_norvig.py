"""Norvig's corrector, which picks the most frequent of the known words at the fewest edits."""

from collections.abc import Iterable, Sequence

from tallygram.spelling._lexicon import SpellingLexicon
from tallygram.text.unicode._canonical_form import plain_form


def generate_edits(word: str, alphabet: Iterable[str]) -> list[str]:
    """Return the strings one deletion, swap, substitution or insertion away, with any repeats."""
    found = []
    for at in range(len(word) + 1):
        head, tail = word[:at], word[at:]
        found += [head + letter + tail for letter in alphabet]
        if tail:
            found += [head + letter + tail[1:] for letter in ("", *alphabet)]
        if tail[1:]:
            found.append(head + tail[1] + tail[0] + tail[2:])
    return found


def find_nearest_words(word: str, lexicons: Sequence[SpellingLexicon]) -> list[str]:
    """Return the listed words that are the fewest edits away, up to two, most frequent first.

    The candidates come from the index, which avoids generating every string two edits away.
    """
    near: list[tuple[int, float, str]] = []
    for lexicon in lexicons:
        for number, distance, _ in lexicon.finder.find(word, "", None, (0,) * 5, 0):
            near.append((distance, -lexicon.priors.item(number), lexicon.spellings[number]))
    min_distance = min(near, default=(0,))[0]
    found = [
        (cost, candidate)
        for distance, cost, candidate in near
        if _count_edits(word, candidate, distance, min_distance) <= min(min_distance, 2)
    ]
    return list(dict.fromkeys(candidate for _, candidate in sorted(found)))


def _count_edits(word: str, candidate: str, distance: int, min_distance: int) -> int:
    """Return a candidate's number of edits as Norvig counts them, given the index's `distance`.

    The two differ for a swap with a letter inserted or deleted in between, which is two edits but
    has a distance of 3. `min_distance` is the smallest distance of any candidate.
    """
    other = plain_form(candidate)
    if distance == 3 and min_distance >= 2 and abs(len(word) - len(other)) == 1:
        return (
            3
            if set(generate_edits(word, set(other))).isdisjoint(generate_edits(other, set(word)))
            else 2
        )
    return distance
