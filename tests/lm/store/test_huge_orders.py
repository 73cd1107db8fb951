"""The trie's kernels on orders of many gigabytes, which are mostly holes in sparse files."""

import sys

import numpy as np
import pytest

import tallygram as tg
from tallygram.lm.store._packed_order import PackedOrder, pack_records
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.lm.store._pointers import Pointers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files")


def move_nodes(trie, gap, folder):
    """Return the same model with `gap` unused records before those of each order but the first."""
    levels, orders = list(trie.levels()), []
    for k, level in enumerate(levels):
        skipped, pointers = gap if k else 0, None
        columns, widths = [level.words, level.words, level.log10], [27 if k else 0, 0, 32, 0]
        if k + 1 < len(levels):
            starts = levels[k + 1].starts.astype(np.uint64)
            # As in a saved file, the pointers are compressed only below 2 ** 31.
            if gap < 2**31:
                bases = np.full((skipped + len(level) >> 10) + 1, gap, np.uint32)
                pointers = Pointers(10, bases, np.zeros(1, np.uint32))
            else:
                starts += np.uint64(gap)
            columns[1], widths[1], widths[3] = starts, int(starts[-1]).bit_length(), 32
            columns.append(levels[k + 1].backoffs)
        packed = pack_records(columns, widths, len(level) + 1)
        size = skipped // 64 * sum(widths) + len(packed)
        records = np.memmap(folder / f"{k}.records", np.uint64, "w+", shape=size)
        records[-len(packed) :] = packed
        orders.append(PackedOrder(skipped + len(level), tuple(widths), records, pointers=pointers))
    return PackedTrie(trie.vocabulary, orders)


@pytest.mark.parametrize("gap", [2**29, 2**31 - 64, 2**32 - 2**16, 2**32 - 64])
def test_scores_do_not_depend_on_where_the_records_are(tmp_path, gap):
    random = np.random.default_rng(0)
    text = " ".join(f"w{n}" for n in random.zipf(1.3, 5000) % 300)
    trie = tg.lm.train(text, 3, "witten-bell", tokenizer="whitespace")._data.store
    words = np.array([*map(trie.kernel.word_id, text.split())], np.uint32)
    words[::7] = random.permutation(words[::7])
    starts = np.arange(0, len(words), 50)
    expected = trie.score(words, starts)
    assert set(expected[1].tolist()) == {1, 2, 3}
    huge = move_nodes(trie, gap, tmp_path)
    assert huge.packed[-1].records.nbytes > 2**31
    fits_in_lanes = max(huge.ngram_counts) < 2**32 - 1
    assert huge.kernel.uses_vectors == (trie.kernel.uses_vectors and fits_in_lanes)
    np.testing.assert_array_equal(huge.score(words, starts), expected)
    huge.kernel.avoid_vectors()
    np.testing.assert_array_equal(huge.score(words, starts), expected)
    for path in tmp_path.iterdir():
        path.unlink()
