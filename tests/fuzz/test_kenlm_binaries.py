"""Whatever is done with a damaged KenLM binary ends in a result, or in an error that names it."""

from contextlib import suppress

import pytest
from operations import TEXT, operations

import tallygram as tg
from tallygram.compat import kenlm
from tallygram.compat._build_binary import build_binary
from tallygram.compat._query_lines import score_text
from tallygram.lm.kenlm_binary import _read

STRUCTURES = ["probing", "trie", "-q 3 trie", "-a 255 trie", "-a 2 -q 5 -b 2 trie"]

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning"),
]


def damaged(data, draw):
    """Bytes change in the header or anywhere, a stretch is filled, or the end is lost."""
    data, way = bytearray(data), draw.randrange(8)
    if way == 0:
        return data[: draw.randrange(34, len(data))]
    if way < 4:
        start = draw.randrange(140, len(data))
        stop = min(len(data), start + draw.choice([8, 200, 5000, len(data)]))
        data[start:stop] = bytes([draw.choice([0, 1, 0x7F, 0xFF])]) * (stop - start)
        return data
    for _ in range(draw.choice([1, 2]) if way == 4 else draw.choice([1, 10, 1000])):
        data[draw.randrange(88, 160 if way == 4 else len(data))] = draw.choice([0, 1, 2, 128, 255])
    return data


def uses(path, folder):
    model = tg.load(path)
    store = model._data.store
    yield lambda: score_text(store.kernel, f"{TEXT}\n".encode(), store.file_ids, True, True, True)
    yield from operations(model, folder)
    yield from operations(kenlm.Model(path), folder)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_damage_gives_a_result_or_an_error(structure, manual, cases, tmp_path, monkeypatch):
    # In a mapped file, the sanitizer could not see a read that strays.
    monkeypatch.setattr(_read, "mapped_file", lambda name, _: (tmp_path / name).read_bytes())
    tg.build_model([TEXT, *manual[:12]], tmp_path / "m.tg", 4, tokenizer="whitespace")
    build_binary([*structure.split(), str(tmp_path / "m.tg"), str(tmp_path / "m.bin")])
    sound, results = (tmp_path / "m.bin").read_bytes(), 0
    for number, draw in cases:
        (path := tmp_path / f"case-{number}.bin").write_bytes(damaged(sound, draw))
        errors = []
        try:
            for use in uses(path, tmp_path):
                try:
                    with suppress(tg.OptionError):
                        use()
                    results += 1
                except tg.InputError as error:
                    errors.append(error)
        except tg.InputError as error:
            errors.append(error)
        assert all(path.name in str(error) for error in errors)
        path.unlink()
    assert results
