"""A saved speller's keys must be those that the installed jellyfish gives."""

import jellyfish
import pytest

import tallygram as tg
from tallygram.spelling import _lexicon, _speller
from tallygram.storage import _container

METAPHONE = jellyfish.metaphone
CHANGES = {
    # This is how jellyfish 1.2 differs from 1.3.
    "final gh": lambda word: METAPHONE(word) + "KH" * word.endswith("gh"),
    "initial ps": lambda word: METAPHONE(word[1:] if word.startswith("ps") else word),
    "inner tch": lambda word: METAPHONE(word.replace("tch", "k")),
}


@pytest.fixture
def change_metaphone(monkeypatch):
    def change(name):
        monkeypatch.setattr(jellyfish, "metaphone", CHANGES[name])
        _lexicon.phonetic_fingerprint.cache_clear()

    tg.Speller.load()  # It is kept for other tests, so it must be opened before any change.
    yield change
    _lexicon.phonetic_fingerprint.cache_clear()


def stale_words(lexicon):
    stored = lexicon.sounds.tobytes().decode().split("\n")[:-1]
    return [
        word
        for word, key in zip(lexicon.words, stored, strict=True)
        if key != tg.phonetic_key(word, lexicon.phonetic)
    ]


def test_the_shipped_keys_fit_the_installed_jellyfish():
    arrays = _container.read_container(_speller.DATA / "english.tg").arrays
    parts = (arrays[f"lexicon0/{name}"] for name in ("written", "sounds", "priors"))
    assert stale_words(_lexicon.SpellingLexicon(*parts, "metaphone")) == []


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("fingerprinted", [True, False])
def test_keys_are_mended_when_metaphone_changes(change_metaphone, name, fingerprinted, tmp_path):
    path = _speller.DATA / "english.tg"
    if fingerprinted:
        tg.Speller.load().save(path := tmp_path / "s.tg")
    change_metaphone(name)
    assert stale_words(tg.Speller.load()._model.lexicons[0])
    assert stale_words(tg.Speller.load(path)._model.lexicons[0]) == []


@pytest.mark.parametrize("fingerprinted", [True, False])
def test_keys_that_fit_are_used_as_they_are(fingerprinted):
    meta, arrays = tg.Speller.load()._model.saved()
    if not fingerprinted:
        del meta["fingerprints"]
    [lexicon] = _speller._restore_speller(meta, arrays, "en")._model.lexicons
    assert lexicon.sounds is arrays["lexicon0/sounds"]


def test_each_list_of_an_old_file_is_checked(change_metaphone, monkeypatch):
    """Training adds a list to the shipped one, whose keys another jellyfish may have made."""
    change_metaphone("final gh")
    meta, arrays = tg.Speller.load().with_words(["zorbough"])._model.saved()
    del meta["fingerprints"]
    monkeypatch.undo()
    lexicons = _speller._restore_speller(meta, arrays, "en")._model.lexicons
    assert [stale_words(lexicon) for lexicon in lexicons] == [[], []]
