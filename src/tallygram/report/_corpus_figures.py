"""The figures of a corpus that plots and the report show, each worked out once."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._subcorpus import with_sentences
from tallygram.corpus.simple_query._match import Places, find_phrase, places_of
from tallygram.corpus.vocabulary._terms import (
    StopWords,
    Terms,
    folded_terms,
    of_kind,
    stopped,
    stops_and_titles,
)
from tallygram.errors import InputError, TallygramWarning, warn
from tallygram.index.text._selection import Selection
from tallygram.lm.tools._compare import compare
from tallygram.ngrams._trie import tally
from tallygram.reading.core._source import no_text
from tallygram.report._subjects import SubjectMatter
from tallygram.stats._collocations import collocations
from tallygram.stats._word_lists import word_list
from tallygram.tables._table import Table

ROWS = 15
# Language models are compared on at most about this many tokens, taken evenly from the whole.
MODEL_TOKENS = 1_000_000
ORDERS = (1, 2, 3, 4)


@dataclass
class Study:
    """A corpus with its figures. A *word* here is a token with a letter, in lower case."""

    corpus: Corpus
    stop_words: StopWords = None
    chosen: Sequence[str] = ()
    # For a trend: the texts, and the field that their documents are grouped by.
    grouped: tuple[Selection, str] | None = None

    def __post_init__(self) -> None:
        if not len(self.words):
            raise no_text(self.corpus._name)

    @cached_property
    def terms(self) -> Terms:
        """The types, folded."""
        return folded_terms(self.corpus._types)

    @cached_property
    def words(self) -> U32:
        """The text's words, as terms."""
        tokens = self.terms.ids[self.corpus.token_ids]
        return tokens[of_kind(self.terms.vocabulary, "word")[tokens]]

    @cached_property
    def counts(self) -> U32:
        """How often each term is among the words."""
        return tally(self.words, len(self.terms.vocabulary))

    @cached_property
    def ranking(self) -> I64:
        """The distinct words, most frequent first."""
        by_count = np.argsort(-self.counts.astype(np.int64), kind="stable")
        return by_count[: np.count_nonzero(self.counts)]

    def content_words(self, top: int) -> dict[str, int]:
        """The most frequent words but stop words and titles; or any, if there are no others."""
        stops = stops_and_titles(self.stop_words, self.corpus.tokenizer)
        ids = self.ranking[~stopped(self.terms.vocabulary, stops)[self.ranking]]
        ids = (ids if len(ids) else self.ranking)[:top]
        return dict(zip(self.terms.vocabulary.spell(ids), self.counts[ids].tolist(), strict=True))

    def shown_words(self, top: int) -> Sequence[str]:
        """The chosen words, or else the most frequent."""
        chosen = self.chosen.split() if isinstance(self.chosen, str) else self.chosen
        return chosen or list(self.content_words(top))

    def places(self) -> dict[str, I64]:
        """Where each of the `shown_words` stands among the tokens."""
        words = self.shown_words(12)

        def found(word: str) -> Places:
            if self.chosen:
                return find_phrase(self.corpus, self.terms, word, False)
            return places_of(self.corpus, self.terms, np.array([self.terms.vocabulary.id(word)]))

        places = {word: found(word).starts for word in words}
        if absent := [word for word, found in places.items() if not len(found)]:
            warn(f"{absent[0]!r} is not in the text")
        return places

    @cached_property
    def ngrams(self) -> dict[int, Table]:
        """The most frequent runs of one, two and three words."""
        return {n: word_list(self.corpus, n=n, top=ROWS) for n in (1, 2, 3)}

    @cached_property
    def collocations(self) -> Table:
        """The strongest bigrams."""
        return collocations(self.corpus, top=ROWS, stop_words=self.stop_words, keep_case=False)

    @cached_property
    def perplexities(self) -> Table:
        """Held-out perplexity by smoother and order; empty if the text is too short to split."""
        step = 1 + self.corpus.n_tokens // MODEL_TOKENS
        sample = with_sentences(self.corpus, np.arange(self.corpus.n_sentences) % step == 0)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", TallygramWarning)
                return compare(sample, orders=ORDERS)
        except InputError:
            return Table()

    @cached_property
    def contents(self) -> SubjectMatter:
        """Topics, names and clusters."""
        return SubjectMatter(self.corpus, self.stop_words)

    def figures(self) -> dict[str, str]:
        """The numbers that head the report."""
        corpus, words = self.corpus, len(self.words)
        return {
            "Documents": f"{corpus.n_documents:,}",
            "Sentences": f"{corpus.n_sentences:,}",
            "Tokens": f"{corpus.n_tokens:,}",
            "Words": f"{words:,}",
            "Distinct words": f"{len(self.ranking):,}",
            "Seen only once": f"{np.count_nonzero(self.counts == 1):,}",
            "Words a sentence": f"{words / corpus.n_sentences:.1f}",
            "Type-token ratio": f"{len(self.ranking) / words:.3g}",
        }
