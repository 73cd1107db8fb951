"""Saved indexes and topic models outlast a change of stemmer, or say that they do not."""

import copy
from contextlib import contextmanager

import pytest
import Stemmer

import tallygram as tg
from tallygram.storage import _container
from tallygram.text.words import _stemmer_fingerprints
from tallygram.topics import _model

# What PyStemmer 2.2.0.3 gives.
OLD = {
    "university": "univers",
    "universities": "univers",
    "organizations": "organ",
    "psychologists": "psychologist",
    "psychologist": "psychologist",
}
TEXTS = ["The universities and organizations.", "The universe", "Psychologists", "Engine oil"]
LABELLED = [tg.Document(i, text, (str(i % 2),)) for i, text in enumerate(TEXTS)]


@contextmanager
def stemmer(changes, version=None):
    """The installed stemmer, but for these words."""
    real = Stemmer.Stemmer

    class Other:
        def __init__(self, *arguments):
            self.stem = real(*arguments).stemWord

        def stemWords(self, words):
            return [changes.get(word) or self.stem(word) for word in words]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Stemmer, "Stemmer", Other)
        if version:
            patch.setattr(Stemmer, "version", lambda: version)
        yield


def drop_fingerprints(path):
    """Leave the file as releases without fingerprints wrote it."""
    saved = _container.read_container(path)
    meta = {
        key: value for key, value in saved.meta.items() if key not in ("fingerprints", "stemmer")
    }
    added = ("words.", "word_stems")
    arrays = {key: array for key, array in saved.arrays.items() if not key.startswith(added)}
    _container.write_container(path, saved.kind, saved.version, meta, arrays)


@pytest.mark.parametrize("fingerprinted", [True, False])
def test_an_index_of_other_stems_answers_as_a_new_one(tmp_path, fingerprinted):
    path, new = tmp_path / "c.tg", tg.Index.build(TEXTS)
    with stemmer(OLD):
        tg.Index.build(TEXTS).save(path)
    if not fingerprinted:
        drop_fingerprints(path)
    index = tg.load(path)
    with pytest.warns(tg.TallygramWarning, match=r"c\.tg: it was made with another PyStemmer"):
        assert index.search("university")["id"] == [0]
    for query in ("universe", "psychology OR organization", '"the universe"'):
        assert index.search(query, snippets=True) == new.search(query, snippets=True) != []
    new.save(tmp_path / "new.tg")
    index.save(tmp_path / "mended.tg")
    tg.Index.add_to(path, [])
    assert len({each.read_bytes() for each in tmp_path.iterdir()}) == 1


def test_a_change_that_no_probe_shows_is_found_by_the_release(tmp_path):
    tg.Index.build(TEXTS).save(tmp_path / "c.tg")
    with (
        stemmer({"engine": "motor", "engines": "motor"}, "99"),
        pytest.warns(tg.TallygramWarning, match="another PyStemmer"),
    ):
        assert tg.load(tmp_path / "c.tg").search("engines")["id"] == [3]


def test_a_change_that_touches_none_of_a_files_words_passes_in_silence(tmp_path):
    with stemmer(OLD):
        tg.Index.build(TEXTS[1::2]).save(tmp_path / "c.tg")
        model = tg.TopicModel.train([LABELLED[1], tg.Document(0, "Engine oil", ("cars",))])
        model.save(tmp_path / "m.tg")
    assert tg.load(tmp_path / "c.tg").search("engines")["id"] == [1]
    assert tg.load(tmp_path / "m.tg").assign("engines") == model.assign("engines") != []


def test_an_index_whose_fingerprints_fit_is_not_stemmed_again(tmp_path, monkeypatch):
    tg.Index.build(TEXTS).save(tmp_path / "c.tg")
    monkeypatch.delattr("tallygram.index.postings._postings_builder.stem_each_type")
    assert tg.load(tmp_path / "c.tg").search("university")["id"] == [0]


def test_an_index_outlasts_a_python_that_lacked_a_small_letter(tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "tallygram.index.postings._postings_builder.plain_form",
            lambda text, _: text.replace("L", "l"),
        )
        patch.setattr("tallygram.index.segments._settings.case_fingerprint", lambda: "earlier")
        tg.Index.build(["LÖwe"], stem=False).save(tmp_path / "c.tg")
    with pytest.warns(tg.TallygramWarning, match="or Python"):
        assert tg.load(tmp_path / "c.tg").search("LÖwe")["id"] == [0]


def test_a_topic_model_of_other_stems_scores_as_it_did(tmp_path):
    texts = [*TEXTS, "A university for a psychologist, in this universe"]
    with stemmer(OLD):
        trained = tg.TopicModel.train(LABELLED)
        trained.save(tmp_path / "m.tg")
        before = trained.assign_all(texts, threshold=0)
    for _ in range(2):
        with pytest.warns(tg.TallygramWarning, match=r"m\.tg.*other stems for 3 of the words"):
            model = tg.load(tmp_path / "m.tg")
        assert copy.deepcopy(model).assign_all(texts, threshold=0) == before
        model.save(tmp_path / "m.tg")


def test_a_topic_model_without_its_words_is_judged_by_its_stems(tmp_path):
    with stemmer(OLD):
        tg.TopicModel.train(LABELLED).save(tmp_path / "old.tg")
    tg.TopicModel.train(LABELLED).save(tmp_path / "new.tg")
    for path in list(tmp_path.iterdir()):
        drop_fingerprints(path)
    assert tg.load(tmp_path / "new.tg").assign("university")[0].name == "0"
    with pytest.warns(tg.TallygramWarning, match=r"old\.tg.*'univers'.*before 3\.1"):
        tg.load(tmp_path / "old.tg")


def test_whole_words_give_away_a_language_that_had_no_stemmer():
    words = ["książkami", "domach", "kotami", "uniwersytetu"]
    assert _stemmer_fingerprints.find_older_stem(words, "pl") == "książkami"
    assert _stemmer_fingerprints.find_older_stem(tg.stem(words, "pl"), "pl") is None


@pytest.mark.parametrize("language", ["de", "en", "es", "fr", "it", "nl", "sv"])
def test_the_listed_changes_have_happened(language):
    for change in _stemmer_fingerprints._read_stem_changes(language):
        stems = set(tg.stem(change["words"].split(), language))
        assert stems >= set(change["after"].split())
        assert stems.isdisjoint(change["before"].split())


def test_the_shipped_topic_model_knows_its_stemmer():
    assert "internat" in _model._load_shipped.__wrapped__()._weights.stems
    with stemmer(OLD), pytest.warns(tg.TallygramWarning, match="shipped topic model"):
        _model._load_shipped.__wrapped__()
