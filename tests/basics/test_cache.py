"""Results are cached on an object, and neither outlive it nor pass to its copies."""

import copy
import gc
import pickle
import weakref

import pytest

import tallygram as tg
from tallygram.basics._cache import CacheOwner, cached_per_object


class Owner(CacheOwner):
    name = ""


@cached_per_object
def describe(owner, suffix):
    return [owner.name + suffix, owner]


def test_a_result_is_computed_once_for_each_object_and_argument():
    first, second = Owner(), Owner()
    assert describe(first, "a") is describe(first, "a")
    assert describe(first, "b") == ["b", first]
    assert describe(second, "a") == ["a", second]


@pytest.mark.parametrize("duplicate", [copy.copy, lambda owner: pickle.loads(pickle.dumps(owner))])
def test_a_copy_starts_with_no_results(duplicate):
    describe(owner := Owner(), "a")
    other = duplicate(owner)
    other.name = "new "
    assert (describe(other, "a")[0], describe(owner, "a")[0]) == ("new a", "a")


def test_a_result_that_refers_to_its_object_does_not_keep_it_alive():
    describe(owner := Owner(), "a")
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


def test_a_pickled_corpus_is_folded_by_the_rules_of_its_language():
    corpus = pickle.loads(pickle.dumps(tg.Corpus.from_texts("IŞIK ışık", language="tr")))
    assert [(row[0], row[1]) for row in tg.word_list(corpus)] == [("ışık", 2)]
