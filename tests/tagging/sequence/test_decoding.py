"""The kernels against exhaustive search and plain Python."""

from collections import defaultdict
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from tallygram.basics._arrays import offsets_of
from tallygram.tagging.pos import _viterbi
from tallygram.tagging.sequence import _features, _perceptron
from tallygram.tagging.sequence._model import KeyTable
from tallygram.tagging.sequence._words import TokenSequences

sizes = st.lists(st.integers(0, 5), min_size=1, max_size=3)
seeds = st.integers(0, 10**6).map(np.random.default_rng)
PARTS = np.array([[0, 3], [1, 3], [2, 4], [0, 4]], np.int32)


@given(sizes, seeds)
def test_viterbi_finds_what_exhaustive_search_does(sizes, random):
    choices = [sorted(random.choice(4, random.integers(1, 4), replace=False)) for _ in range(5)]
    offsets, tags = offsets_of(list(map(len, choices))), np.concatenate(choices).astype(np.int32)
    emissions, transitions = random.normal(size=len(tags)), random.normal(size=(5, 5, 5))
    tokens, sentences = random.integers(0, 5, sum(sizes)).astype(np.uint32), offsets_of(sizes)
    found = np.empty(len(tokens), np.int32)
    _viterbi.best_paths(tokens, sentences, offsets, tags, emissions, transitions, found)
    for start, stop in pairwise(sentences):
        words = tokens[start:stop]

        def score(path, words=words):
            marked = [4, 4, *path, 4]
            emitted = sum(
                emissions[offsets[w] + choices[w].index(t)]
                for w, t in zip(words, path, strict=True)
            )
            return emitted + sum(
                transitions[tuple(marked[i : i + 3])] for i in range(len(path) + 1)
            )

        assert tuple(found[start:stop]) == max(product(*(choices[w] for w in words)), key=score)


def best_path(emitted, transition):
    def score(path):
        links = sum(transition(a, b) for a, b in pairwise([4, *path, 4]))
        return links + sum(
            row[PARTS[label]].sum() for row, label in zip(emitted, path, strict=True)
        )

    return max(product(range(4), repeat=len(emitted)), key=score)


@given(sizes, seeds)
def test_the_sequence_model_finds_what_exhaustive_search_does(sizes, random):
    weights = random.integers(-300, 300, (6, 5)).astype(np.int16) * (np.arange(6) > 0)[:, None]
    transitions = random.normal(0, 200, (5, 5)).astype(np.float32)
    transitions[1, 2] = random.choice([-np.inf, 0])
    rows, sentences = random.integers(0, 6, (sum(sizes), 3)).astype(np.uint32), offsets_of(sizes)
    found = np.empty(len(rows), np.int32)
    _perceptron.decode(rows, sentences, weights, PARTS, transitions, found)
    for start, stop in pairwise(sentences):
        assert tuple(found[start:stop]) == best_path(
            weights[rows[start:stop]].sum(1), lambda *link: transitions[link]
        )


@given(seeds)
def test_training_is_the_averaged_perceptron(random):
    sentences, schedule = offsets_of([3, 1, 2]), random.integers(0, 3, 12)
    features, gold = (
        random.integers(0, 7, (6, 2)).astype(np.uint32),
        random.integers(0, 4, 6).astype(np.int32),
    )
    # Small fixed terms in the transitions leave no ties to be broken.
    fixed = (random.random((5, 5)) / 8).astype(np.float32)
    rows, averaged, transitions = _perceptron.train(
        features, sentences, gold, schedule, PARTS, fixed, 7, 1.5, 0
    )

    parts = [*PARTS.tolist(), ["edge", "edge"]]
    weights, links, history = np.zeros((7, 5)), defaultdict(int), []

    def transition(a, b):
        return float(fixed[a, b]) + sum(
            links[pair] for pair in zip(parts[a], parts[b], strict=True)
        )

    for number in schedule:
        own = slice(*sentences[number : number + 2])
        emitted = weights[features[own]].sum(1)
        for row, label in zip(emitted, gold[own], strict=True):
            row[PARTS[label]] -= 1.5
        for path, sign in ((gold[own], 1), (best_path(emitted, transition), -1)):
            for active, label in zip(features[own], path, strict=True):
                for feature in active:
                    weights[feature, PARTS[label]] += sign
            for a, b in pairwise([4, *path, 4]):
                for pair in zip(parts[a], parts[b], strict=True):
                    links[pair] += sign
        history.append((weights.copy(), [[transition(a, b) for b in range(5)] for a in range(5)]))
    assert averaged[rows] == pytest.approx(np.mean([w for w, _ in history], 0), abs=1e-4)
    assert transitions == pytest.approx(np.mean([t for _, t in history], 0), abs=1e-4)


@given(st.lists(st.text("aAé9-", min_size=1, max_size=7), min_size=2, max_size=12, unique=True))
def test_attributes_are_equal_just_when_the_strings_are(spellings):
    plain = {"word": lambda w: w, "lower": str.lower}
    plain |= {f"prefix{n}": lambda w, n=n: len(w) > n and w.lower()[:n] for n in range(1, 5)}
    plain |= {f"suffix{n}": lambda w, n=n: len(w) > n and w.lower()[-n:] for n in range(1, 6)}
    described = TokenSequences.of([spellings]).spelling_attributes
    for name, function in plain.items():
        pairs = set(
            zip(
                map(function, spellings),
                described[:, _features.ATTRIBUTES.index(name)],
                strict=True,
            )
        )
        assert len(pairs) == len({text for text, _ in pairs}) == len({code for _, code in pairs})


@given(seeds)
def test_features_are_equal_just_when_their_attributes_are(random):
    attributes, sentences = random.integers(0, 2, (9, 2)).astype(np.uint32), offsets_of([4, 0, 5])
    templates = np.array([[[0, -1], [1, 0], [-1, 0]], [[1, 2], [-1, 0], [-1, 0]]], np.int32)
    hashes = np.empty((9, 2), np.uint32)
    _features.hash_features(attributes, sentences, templates, hashes)
    pairs = {
        (
            (
                f,
                *(
                    attributes[t + o, a] if start <= t + o < stop else None
                    for a, o in template
                    if a >= 0
                ),
            ),
            hashes[t, f],
        )
        for start, stop in pairwise(sentences)
        for t in range(start, stop)
        for f, template in enumerate(templates)
    }
    assert len(pairs) == len({key for key, _ in pairs}) == len({code for _, code in pairs})


@given(st.lists(st.integers(1, 99), unique=True), st.lists(st.integers(0, 99)))
def test_the_key_table_acts_as_a_dict(keys, asked):
    found = KeyTable(np.array(keys, np.uint32)).rows(np.array(asked, np.uint32))
    assert found.tolist() == [keys.index(key) + 1 if key in keys else 0 for key in asked]
