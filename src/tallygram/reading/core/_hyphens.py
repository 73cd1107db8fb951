"""Rejoins words that were broken at the ends of lines."""

import re
from collections import Counter

_BREAK = re.compile(r"[-‐\xad](?<=[^\W\d_].)[ \t]*\n[ \t]*(?=([^\W\d_]+))")
_LAST_WORD = re.compile(r"\b[^\W\d_]+\Z")
_WORDS = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
_LONGEST_WORD = 100


def dehyphenate(text: str, seldom_breaks: bool = False) -> str:
    """Rejoin words that are broken at line ends, so that `fer-` and `ry` become `ferry`.

    The hyphen stays if the text elsewhere has the word more often with it than without. On a tie,
    it stays before a capital, as in `Anglo-Saxon`, and in a chain such as `son-in-law`.

    If few of the rejoined words occur elsewhere, the text seems to break lines only at real
    hyphens. Then the hyphen also stays on a tie if it follows a word that occurs by itself, if few
    of the text's hyphens are at line ends, or if `seldom_breaks` says that the program that set the
    text seldom hyphenates.
    """
    before = {
        found.start(): (word[0], found[1])
        for found in _BREAK.finditer(text)
        if (word := _LAST_WORD.search(text, max(found.start() - _LONGEST_WORD, 0), found.start()))
    }
    if not (pairs := [(first.lower(), second.lower()) for first, second in before.values()]):
        return text
    seen: Counter[str] = Counter()
    for token, count in Counter(text.lower().split()).items():
        for each in _WORDS.findall(token):
            seen[each] += count
    broken = Counter(first for first, _ in pairs)
    compounds = sum(count for word, count in seen.items() if "-" in word)
    only_compounds = seldom_breaks or 4 * len(pairs) <= compounds
    found_whole = sum(first + second in seen for first, second in pairs) / len(pairs)
    breaks_words = found_whole >= (0.5 if only_compounds else 0.1)

    def choose_hyphen(found: re.Match[str]) -> str:
        """Return what replaces a hyphen at a line's end: "-" in a compound, and otherwise ""."""
        if found.start() not in before:
            return found[0]
        first, second = before[found.start()]
        start, end = found.start() - len(first), found.end(1)
        evidence = seen[f"{first}-{second}".lower()] - seen[f"{first}{second}".lower()]
        chained = "-" in text[start - 1 : start] + text[end : end + 1]
        name = second[0].isupper() and not first.isupper()
        uses = seen[first.lower()] - broken[first.lower()]
        compound = not breaks_words and (only_compounds or (len(first) > 2 and uses > 0))
        likely = name or chained or compound
        return "-" * ("\xad" not in found[0] and (evidence > 0 or (not evidence and likely)))

    return _BREAK.sub(choose_hyphen, text)
