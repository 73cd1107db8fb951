"""A large file is opened without reading it, so the kernels must outlast any damage."""

import contextlib
import random

import pytest

import tallygram as tg
from tallygram.storage import _container


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_arrays_never_crash_a_query(train, manual, tmp_path, monkeypatch):
    monkeypatch.setattr(_container, "_ALWAYS_VERIFIED", 0)
    train([text.split() for text in manual[:30]], 4).save(tmp_path / "m.tg")
    whole = (tmp_path / "m.tg").read_bytes()
    header = whole.rindex(b'{"kind"')
    draw = random.Random(0)
    for attempt in range(60):
        damaged = bytearray(whole)
        for _ in range(10 ** (attempt % 5)):
            damaged[draw.randrange(64, header)] = draw.choice([0, 255, draw.randrange(256)])
        path = tmp_path / f"{attempt}.tg"
        path.write_bytes(damaged)
        model = tg.load(path)
        assert len(model.score_documents(manual[:30])) == 30
        model.score(manual[0])
        model.predict("The", 20)
        model.generate(seed=0, max_words=5)
        with contextlib.suppress(tg.TallygramError):
            model.save(tmp_path / "out.arpa")
