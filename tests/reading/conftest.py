import pytest

import tallygram as tg


@pytest.fixture
def documents_in(tmp_path, monkeypatch):
    """Writes a file in a scratch folder, and gives the documents that are read from it."""
    monkeypatch.chdir(tmp_path)

    def read(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(tg.Documents(name, **options))

    return read
