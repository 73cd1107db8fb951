"""Norvig's corrector: the known word; else the most frequent at one edit; else at two."""

from collections.abc import Iterable, Sequence

from tallygram.spelling._lexicon import SpellingLexicon
from tallygram.text.unicode._canonical_form import plain_form


def edits(word: str, alphabet: Iterable[str]) -> list[str]:
    """Each deletion, swap of neighbours, replacement and insertion, with any repeats."""
    found = []
    for at in range(len(word) + 1):
        head, tail = word[:at], word[at:]
        found += [head + letter + tail for letter in alphabet]
        if tail:
            found += [head + letter + tail[1:] for letter in ("", *alphabet)]
        if tail[1:]:
            found.append(head + tail[1] + tail[0] + tail[2:])
    return found


def nearest(word: str, lexicons: Sequence[SpellingLexicon]) -> list[str]:
    """The words at the fewest edits, up to two, most frequent first.

    The index offers the candidates, so that the edits of edits need never all be made.
    """
    near: list[tuple[int, float, str]] = []
    for lexicon in lexicons:
        for number, distance, _ in lexicon.finder.find(word, "", None, (0,) * 5, 0):
            near.append((distance, -lexicon.priors.item(number), lexicon.spellings[number]))
    least = min(near, default=(0,))[0]
    found = [
        (cost, spelt)
        for distance, cost, spelt in near
        if _steps(word, spelt, distance, least) <= min(least, 2)
    ]
    return list(dict.fromkeys(spelt for _, spelt in sorted(found)))


def _steps(word: str, spelt: str, distance: int, least: int) -> int:
    """A candidate's number of edits as Norvig counts them, given the index's `distance`.

    They differ for a swap with a letter added or dropped between: two edits, but a distance of 3.
    """
    other = plain_form(spelt)
    if distance == 3 and least >= 2 and abs(len(word) - len(other)) == 1:
        return 3 if set(edits(word, set(other))).isdisjoint(edits(other, set(word))) else 2
    return distance
