"""What a corpus is about: its topics, names and clusters."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import Array
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._matrix import tfidf
from tallygram.corpus.vocabulary._terms import StopWords, stops_and_titles
from tallygram.reading.core._blocks import Document
from tallygram.report._distinctive_words import short_names
from tallygram.tables._table import Table
from tallygram.tagging.names._recognizer import Recognizer
from tallygram.topics._bag_of_words import Bag
from tallygram.topics._clustering import clustering_of
from tallygram.topics._model import TopicModel

# A corpus of fewer than _FEW documents is cut into passages of about _PASSAGE tokens.
_FEW, _PASSAGE = 30, 300
# At most _MOST documents or passages are looked at, and the first _NAME_TOKENS tokens of each.
_MOST, _NAME_TOKENS = 1500, 1000
_ROWS = 12
# A topic is listed if it is the first of this share of the sample, with at least this score.
_LEAST_SHARE, _LEAST_SCORE = 0.03, 0.5


class Map(NamedTuple):
    """Each cluster's row; and each point's place and cluster."""

    clusters: Table
    places: Array
    labels: Array


@dataclass
class SubjectMatter:
    """A corpus's topics, names and clusters, from a sample. The first two need English."""

    corpus: Corpus
    stop_words: StopWords

    @property
    def unit(self) -> str:
        """What the sample is made of: "documents", or "passages" if those are few."""
        return "passages" if self.corpus.n_documents < _FEW else "documents"

    @cached_property
    def sample(self) -> Sequence[Document]:
        """Documents or passages, taken evenly, as their tokens between spaces."""
        corpus = self.corpus
        starts = corpus._document_starts
        cuts = starts
        if self.unit == "passages":
            firsts = np.unique(corpus.sentence_offsets // _PASSAGE, return_index=True)[1]
            cuts = np.union1d(starts, corpus.sentence_offsets[firsts])
        taken = np.unique(np.linspace(0, len(cuts) - 2, _MOST).round().astype(int))
        owners = starts.searchsorted(cuts[taken], "right").clip(max=corpus.n_documents) - 1
        words = (corpus.token_ids[cuts[i] : cuts[i + 1]][:_NAME_TOKENS] for i in taken)
        names = short_names(corpus)
        return [
            Document(names[owner], " ".join(corpus._types.spell(ids)))
            for owner, ids in zip(owners, words, strict=True)
        ]

    @cached_property
    def topics(self) -> list[tuple[str, float, list[str]]]:
        """The commonest first topics, each with its share and the words most often behind it."""
        if self.corpus.tokenizer.language != "en":
            return []
        found = [t for each in TopicModel.load().assign_all(self.sample, 1)["topics"] for t in each]
        found = [topic for topic in found if topic.score >= _LEAST_SCORE]
        words: dict[str, Counter[str]] = defaultdict(Counter)
        for topic in found:
            words[topic.name].update(topic.words)
        return [
            (name, count / len(self.sample), [word for word, _ in words[name].most_common(5)])
            for name, count in Counter(topic.name for topic in found).most_common(_ROWS)
            if count >= max(_LEAST_SHARE * len(self.sample), 1 + (len(self.sample) > 10))
        ]

    @cached_property
    def names(self) -> dict[str, list[tuple[str, int]]]:
        """The commonest names of each type."""
        if self.corpus.tokenizer.language != "en":
            return {}
        counted = Recognizer.load().count(self.sample)
        titles = {"PER": "People", "LOC": "Places", "ORG": "Organisations"}
        return {
            title: rows
            for kind, title in titles.items()
            if (rows := [(row.name, row.count) for row in counted if row.type == kind][:_ROWS])
        }

    @cached_property
    def map(self) -> Map | None:
        """The sample's clusters, laid out by t-SNE; None if there is too little text."""
        from sklearn.manifold import TSNE
        from sklearn.preprocessing import normalize

        from tallygram.topics._kmeans import latent

        tokenizer = self.corpus.tokenizer
        corpus = Corpus.from_texts(self.sample, tokenizer=tokenizer)
        bag = Bag.of(corpus, stops_and_titles(self.stop_words, tokenizer))
        used = np.diff(bag.counts.indptr) > 0
        if used.sum() < 8 or len(bag.stems) < 8:
            return None
        found = clustering_of(bag, corpus.document_ids, k=None, threshold=None, seed=0)
        if len(found.clusters) > _ROWS:  # More labels than this would hide each other.
            found = clustering_of(bag, corpus.document_ids, k=_ROWS, threshold=None, seed=0)
        left, values = latent(
            tfidf(bag.stem_counts, "smooth", sublinear=True, normalize=True)[used],
            dimensions=20,
            seed=0,
        )
        layout = TSNE(
            perplexity=min(30, used.sum() / 4), max_iter=400, init="random", random_state=0
        )
        places = layout.fit_transform(normalize(left * values))
        return Map(found.clusters, places, np.array(found.documents["cluster"])[used])
