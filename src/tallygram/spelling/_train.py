"""Learns words and their contexts from a user's text."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from string import ascii_lowercase

import numpy as np

from tallygram.corpus._corpus import Corpus, with_types
from tallygram.corpus.vocabulary._terms import folded_terms
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.lm.estimation._counts import VocabularyRule, count_source
from tallygram.lm.estimation._in_memory import estimate
from tallygram.lm.estimation._recipe import Recipe
from tallygram.lm.smoothing._inputs import Parameters
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._trie import tally
from tallygram.reading.core._source import no_text
from tallygram.spelling._error_model import ErrorModel
from tallygram.spelling._lexicon import SpellingLexicon
from tallygram.spelling._model import SpellingModel
from tallygram.spelling._proofread import is_word
from tallygram.spelling._unknown_words import Novelty, hashes
from tallygram.text.unicode._canonical_form import plain_form

# A word is taken for a slip if one that is _RARER times commoner is a single edit away, with a
# channel score above _CHEAP.
_RARER, _CHEAP = 100, -2.0
# However short the text, no more than this share of words is expected to be new.
_MOST_NEW = 0.02
# When adding to the English model, counts are divided by at least this. Otherwise every word of a
# short text would seem commoner than the words of English.
_LEAST_TOTAL = 100_000


def learn(
    corpus: Corpus, base: SpellingModel | None, errors: ErrorModel, min_count: int, phonetic: str
) -> SpellingModel:
    """A model of a corpus that keeps its case, on top of any `base`."""
    spellings = _spellings(corpus)
    counts = {form: ways.total() for form, ways in spellings.items() if ways.total() >= min_count}
    if not counts:
        raise no_text(corpus._name)
    total = max(sum(counts.values()), _LEAST_TOTAL if base else 0)
    errors = errors.for_alphabet(set("".join(counts)) | set(ascii_lowercase if base else ""))

    def written(form: str) -> str:
        if form in spellings[form]:
            return form
        return next(
            iter(base.spellings(form) if base else ()), spellings[form].most_common(1)[0][0]
        )

    def lexicon(forms: dict[str, int]) -> SpellingLexicon:
        return SpellingLexicon.of(
            {written(f): math.log10(n / total) for f, n in forms.items()}, phonetic
        )

    frequent = lexicon({form: count for form, count in counts.items() if count >= _RARER})
    new = {form: count for form, count in counts.items() if not (base and base.knows(form))}
    slips = {form for form in new if _is_slip(form, new[form] / total, frequent, errors)}
    learnt = lexicon({form: count for form, count in counts.items() if form not in slips})
    lexicons, contexts = ([*base.lexicons, learnt], base.contexts) if base else ([learnt], [])
    # As in Good-Turing, new words are about as common as those seen once.
    once = sum(count == min_count for count in new.values()) * min_count
    rate = math.log10(min((once + 1) / sum(counts.values()), _MOST_NEW))
    rate, rare = (max(rate, base.novelty.rate), base.novelty.rare) if base else (rate, hashes([]))
    novelty = Novelty(rate, letter_model(lexicons), rare)
    return SpellingModel(lexicons, [*contexts, context_model(corpus)], errors, novelty)


def _spellings(corpus: Corpus) -> dict[str, Counter[str]]:
    """The ways each plain form is written. A capital that only opens sentences does not count."""
    openers = corpus.token_ids[corpus.sentence_offsets[:-1][np.diff(corpus.sentence_offsets) > 0]]
    counts, opening = (tally(ids, corpus.n_types).tolist() for ids in (corpus.token_ids, openers))
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for word, count, first in zip(corpus._types, counts, opening, strict=True):
        if is_word(word):
            plain = count == first and word[1:].islower() and plain_form(word)
            spellings[plain_form(word)][plain or word.replace("’", "'")] += count
    return spellings


def _is_slip(form: str, share: float, frequent: SpellingLexicon, errors: ErrorModel) -> bool:
    return len(form) > 3 and any(
        edits == 1 and channel > _CHEAP and 10 ** frequent.priors[number] >= _RARER * share * 0.999
        for number, edits, channel in frequent.finder.find(form, "", errors.channel, (0,) * 5, 4)
    )


def letter_model(lexicons: Iterable[SpellingLexicon]) -> PackedTrie:
    """Letter 4-grams of the plain forms."""
    lines = "\n".join(" ".join(word) for lexicon in lexicons for word in lexicon.words)
    return _kneser_ney(Corpus.from_texts([lines], tokenizer="whitespace"), 4)


def context_model(corpus: Corpus, vocabulary: WordTable | None = None) -> PackedTrie:
    """Kneser-Ney trigrams of the plain forms."""
    return _kneser_ney(with_types(corpus, *folded_terms(corpus._types)), 3, vocabulary)


def _kneser_ney(corpus: Corpus, order: int, vocabulary: WordTable | None = None) -> PackedTrie:
    counted = count_source(corpus, order, VocabularyRule(words=vocabulary))
    parameters = Parameters(fallback_discounts=(0.5, 1, 1.5))
    return estimate(counted, Recipe(order, parameters=parameters)).model().packed_trie()
