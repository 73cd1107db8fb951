"""The formulas in plain Python, for the fast code to be checked against."""

from collections import Counter, defaultdict

from hypothesis import strategies as st

WORDS = ["a", "b", "c", "d", "é", "<unk>", "a-word-of-over-sixteen-bytes"]
sentences = st.lists(st.lists(st.sampled_from(WORDS), max_size=7), min_size=1, max_size=25).filter(
    any
)


def ngrams(words, n):
    return [tuple(words[i : i + n]) for i in range(len(words) - n + 1)]


def count(sentences, order):
    """Every n-gram up to the order, with sentence marks; `<s>` alone is not one."""
    counts = Counter(
        gram
        for words in sentences
        for n in range(1, order + 1)
        for gram in ngrams(["<s>", *words, "</s>"], n)
    )
    del counts["<s>",]
    return counts


def by_context(counts):
    followers = defaultdict(dict)
    for gram, c in counts.items():
        followers[gram[:-1]][gram[-1]] = c
    return followers


def kneser_ney(sentences, order, prune=(0,)):
    """P(word | context) of interpolated modified Kneser-Ney, and the vocabulary."""
    raw = count(sentences, order)
    left = Counter(gram[1:] for gram in raw if len(gram) > 1)
    adjusted = {gram: left[gram] or c for gram, c in raw.items()}
    followers = by_context(adjusted)

    def kept(gram):
        symbol = gram in [("<unk>",), ("</s>",)]
        return symbol or raw[gram] > prune[min(len(gram), len(prune)) - 1]

    def discounts(size):
        n = Counter(c for gram, c in adjusted.items() if len(gram) == size)
        if n[1] and n[2] and n[3]:
            y = n[1] / (n[1] + 2 * n[2])
            found = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
            if all(0 < d <= k for k, d in enumerate(found, 1)):
                return [0, *found]
        return [0, 0.5, 1, 1.5]

    vocabulary = {word for word in followers[()] if kept((word,))} | {"<unk>"}
    table = [discounts(size) for size in range(1, order + 1)]

    def prob(word, context):
        lower = prob(word, context[1:]) if context else 1 / len(vocabulary)
        seen, d = followers.get(context), table[len(context)]
        if not seen:
            return lower
        left_over = {w: c - d[min(c, 3)] for w, c in seen.items() if kept((*context, w))}
        total = sum(seen.values())
        return left_over.get(word, 0) / total + (1 - sum(left_over.values()) / total) * lower

    return prob, vocabulary


def parse_arpa(text):
    """The log10 probability and backoff of each n-gram in lmplz's layout."""
    rows = [line.split("\t") for line in text.split("\n") if "\t" in line]
    return {tuple(row[1].split(" ")): (float(row[0]), float([*row, 0][2])) for row in rows}


def backoff_log10(entries, context, word):
    if (*context, word) in entries:
        return entries[(*context, word)][0]
    return entries.get(context, (0, 0))[1] + backoff_log10(entries, context[1:], word)
