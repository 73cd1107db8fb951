"""What is particular to the fast layout. tests/lm/test_layouts.py has the contract of all."""

import damaging
import numpy as np
import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.lm.fast import _table
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.storage._validation import NO_FILE

MULTIPLIER = 0x9E3779B97F4A7C15


def look_up(table, context, word):
    """Return an n-gram's slot and log10 probability, or None, as docs/format.md says to."""
    shape, buckets = table.shape, table.buckets.reshape(-1, 16)
    bits, capacity = shape.key_bits, shape.capacity
    hashed = (context * shape.n_words + word) * MULTIPLIER % 2**bits
    hashed = (hashed ^ hashed >> (bits + 1) // 2) * MULTIPLIER % 2**bits
    home, tag = (hashed >> bits - 32) * shape.n_homes >> 32, hashed % 2**31 * 2 + 1
    for bucket in range(home, home + shape.max_displacement + 1):
        for i in range(capacity):
            if buckets[bucket, i] == tag:
                return 8 * bucket + i, buckets[bucket].view(np.float32)[capacity + 1 + i]
        if not int(buckets[bucket, capacity]) >> 8 + tag % 2**16 * 24 // 2**16 & 1:
            break
    return None


@given(st.sampled_from([40, 70_000, 2**22]), st.integers(0, 600), st.booleans(), st.integers(0, 99))
def test_a_table_follows_the_format_and_gives_its_ngrams_back(n_words, size, is_top, seed):
    random = np.random.default_rng(seed)
    context_slots = random.choice(n_words, 20, replace=False).astype(np.uint32)
    parents, words = np.divmod(np.unique(random.integers(20 * n_words, size=size)), n_words)
    starts = np.searchsorted(parents, np.arange(21)).astype(np.uint32)
    log10, backoffs = -random.random((2, len(words)), np.float32)
    level = WeightedLevel(words.astype(np.uint32), starts, log10, np.zeros(20, np.float32))
    above = WeightedLevel(level.words[:0], np.zeros(len(words) + 1, np.uint32), log10[:0], backoffs)
    empty = _table.TableShape.above(None, n_words, is_top, 0, 0)
    table, slots = _table.build_table(level, None if is_top else above, context_slots, empty)
    assert table.is_sound()
    ngrams = list(zip(context_slots[parents].tolist(), words.tolist(), strict=True))
    listed = dict(zip(ngrams, zip(slots, log10, strict=True), strict=True))
    for context, word in ngrams:
        for ngram in (context, word), (context, (word + 1) % n_words):
            assert look_up(table, *ngram) == listed.get(ngram)
    found, found_slots, weights = _table.read_table(table, context_slots, level.backoffs, NO_FILE)
    for name in ("words", "starts", "log10"):
        assert np.array_equal(getattr(found, name), getattr(level, name))
    assert np.array_equal(found_slots, slots)
    assert np.array_equal(weights, [] if is_top else backoffs)


@pytest.mark.parametrize("simd", ["on", "off"])
@pytest.mark.parametrize("load", [0.73, 0.99])
def test_scores_have_the_same_bits_however_full_the_tables(
    model, manual, tmp_path, monkeypatch, simd, load
):
    monkeypatch.setenv("TALLYGRAM_SIMD", simd)
    monkeypatch.setattr(_table, "_LOAD", load)
    model.save(tmp_path / "m.tg", layout="fast")
    ours, theirs = tg.load(tmp_path / "m.tg")._data.store, model._data.store
    text = tg.Corpus.from_texts(manual, lowercase=True)
    words = theirs.ids(text._types.word_list)[text.token_ids]
    words = np.append(words, np.random.default_rng(0).permutation(words))
    starts = text.sentence_offsets[:-1]
    for found, wanted in zip(ours.score(words, starts), theirs.score(words, starts), strict=True):
        assert found.tobytes() == wanted.tobytes()
    for at in range(0, 20_000, 500):
        context = words[at : at + 2].tolist()
        assert ours.distribution(context).tobytes() == theirs.distribution(context).tobytes()


def test_a_table_whose_tags_could_collide_is_refused(model, tmp_path):
    model.save(tmp_path / "m.tg", layout="fast")
    header, arrays = damaging.taken_apart((tmp_path / "m.tg").read_bytes())
    table = header["meta"]["tables"][0]
    table.update(homes=1, max_displacement=table["homes"] + table["max_displacement"] - 1)
    (tmp_path / "odd.tg").write_bytes(damaging.put_together(header, arrays))
    with pytest.raises(tg.InputError, match="the table of 2-grams has the wrong size"):
        tg.load(tmp_path / "odd.tg")


def test_a_model_with_too_many_buckets_is_refused(model, tmp_path, monkeypatch):
    monkeypatch.setattr(_table, "_MAX_BUCKETS", 100)
    with pytest.raises(tg.OptionError, match="too large for the fast layout"):
        model.save(tmp_path / "m.tg", layout="fast")
    assert not list(tmp_path.iterdir())
