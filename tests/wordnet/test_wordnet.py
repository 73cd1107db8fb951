import functools
import hashlib
import http.server
import io
import random
import shutil
import tarfile
import threading
import warnings
import zipfile

import pytest

import tallygram as tg
from tallygram.wordnet import _database, _install


def words(senses):
    return [word for sense in senses for word in sense.words]


def test_the_textbook_facts(wordnet):
    assert [len(wordnet.senses("bank", pos)) for pos in ("noun", "v")] == [10, 8]
    [deposit] = [sense for sense in wordnet.senses("bank", "v") if "deposit" in sense.words]
    assert [link[1:] for link in deposit.links("antonyms")] == [("deposit", "withdraw")]
    assert ("withdraw" in wordnet.antonyms("deposit"), wordnet.antonyms("bank")) == (True, [])
    assert "sleep" in words(wordnet.senses("snore", "v")[0].related("entailments"))
    assert "canine" in words(wordnet.senses("dog")[0].related("hypernyms"))
    assert "building" in words(wordnet.senses("window.n.01")[0].related("holonyms"))
    assert "window" in words(wordnet.senses("building")[0].related("meronyms"))


def test_lemmas(wordnet):
    forms = {
        "was": "be",
        "geese": "goose",
        "Dogs": "dog",
        "running": "run",
        "boss": "boss",
        "has": "have",
        "zorbs": "zorbs",
    }
    assert {form: wordnet.lemmatize(form) for form in forms} == forms
    assert "wa" not in [*wordnet.lemmas("was"), wordnet.lemmatize("was", "n")]
    assert wordnet.senses("") == wordnet.senses("zzzzz") == wordnet.senses("dog.n.99") == []


def test_similarity_is_one_with_itself_and_symmetric(wordnet):
    senses = [
        s for word in ("dog", "run", "good", "entity", "person") for s in wordnet.senses(word)[::4]
    ]
    for a in senses:
        assert a.path_similarity(a) == a.wu_palmer_similarity(a) == 1
        for b in senses:
            assert 0 < a.path_similarity(b) == b.path_similarity(a) <= 1
            assert 0 < a.wu_palmer_similarity(b) == b.wu_palmer_similarity(a) <= 1
    dog, cat = wordnet.senses("dog")[0], wordnet.senses("cat")[0]
    assert (dog.path_similarity(cat), dog.wu_palmer_similarity(cat)) == (0.2, 6 / 7)


def test_a_sentence_narrows_the_synonyms(wordnet):
    verb = wordnet.synonyms("bank", sentence="They will bank the money.")
    noun = wordnet.synonyms("bank", sentence="The banks closed.")
    assert ("deposit" in verb, "deposit" in noun, "savings bank" in noun) == (True, False, True)
    with pytest.raises(tg.OptionError, match="not a word of the sentence"):
        wordnet.synonyms("bank", sentence="No.")


def test_nltk_gives_the_same_answers_for_2000_words(peer, wordnet, tmp_path, monkeypatch):
    reader = peer("nltk.corpus.reader.wordnet").WordNetCorpusReader
    folder = shutil.copytree(wordnet.path, tmp_path / "wordnet")
    (folder / "lexnames").write_text("".join(f"{i:02d} field{i} 0\n" for i in range(45)))
    monkeypatch.setattr(reader, "map_wn", lambda *_: None)
    monkeypatch.setattr(peer("nltk.data"), "path", [str(tmp_path)])
    warnings.simplefilter("ignore", UserWarning)
    theirs = reader(str(folder), None)
    relations = {
        "hypernyms": ["hypernyms", "instance_hypernyms"],
        "hyponyms": ["hyponyms", "instance_hyponyms"],
        "holonyms": ["part_holonyms", "member_holonyms", "substance_holonyms"],
        "meronyms": ["part_meronyms", "member_meronyms", "substance_meronyms"],
        "entailments": ["entailments"],
        "similar": ["similar_tos"],
    }
    same_senses, pairs = 0, []
    for word in random.Random(0).sample(sorted(theirs.all_lemma_names()), 2000):
        mine, others = wordnet.senses(word), list(dict.fromkeys(theirs.synsets(word)))
        same_senses += {(s.pos, s._offset) for s in mine} == {
            (s.pos().replace("s", "a"), s.offset()) for s in others
        }
        sense = mine[0]
        other = theirs.synset_from_pos_and_offset(sense.pos, sense._offset)
        assert (sense.definition, sense.examples) == (other.definition(), other.examples())
        assert sense.words == [name.replace("_", " ") for name in other.lemma_names()]
        for relation, methods in relations.items():
            expected = {s.offset() for method in methods for s in getattr(other, method)()}
            assert {s._offset for s in sense.related(relation)} == expected
        opposites = {
            a.name().replace("_", " ") for lemma in other.lemmas() for a in lemma.antonyms()
        }
        assert {link.target for link in sense.links("antonyms")} == opposites
        if sense.pos == "n":
            assert sense.name == other.name()
            pairs.append((sense, other))
    assert same_senses >= 1990
    same_depths = 0
    for (a, x), (b, y) in zip(pairs[:500], pairs[500:1000], strict=True):
        assert a.path_similarity(b) == x.path_similarity(y)
        same_depths += a.wu_palmer_similarity(b) == pytest.approx(x.wup_similarity(y))
    assert same_depths >= 475


def tiny(newline="\r\n"):
    """A database of two nouns."""
    first = "00000000 05 n 01 pup 0 001 @ 00000053 n 0000 | young\n"
    files = dict.fromkeys([*_database.FILES, "LICENSE"], "  1 notice\n")
    files["data.noun"] = first + "00000053 05 n 01 dog 0 000 | a pet\n"
    files["index.noun"] += "dog n 1 0 1 0 00000053\npup n 1 1 @ 1 0 00000000\n"
    return {name: text.replace("\n", newline).encode() for name, text in files.items()}


def is_tiny(wordnet):
    return words(wordnet.senses("pups")[0].related("hypernyms")) == ["dog"]


@pytest.fixture
def nowhere(tmp_path, monkeypatch):
    """No database is in any usual place but the cache and NLTK_DATA, which are empty."""
    monkeypatch.delenv("WNSEARCHDIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("NLTK_DATA", str(tmp_path))
    places = [path for path in _database._usual_places() if path.is_relative_to(tmp_path)]
    monkeypatch.setattr(_database, "_usual_places", lambda: places)


def test_it_is_found_by_option_variable_or_nltk_and_else_says_what_to_run(
    nowhere, tmp_path, monkeypatch
):
    with pytest.raises(tg.InputError, match="`tallygram wordnet install`"):
        tg.WordNet()
    for folder in ("corpora", "dict"):
        (tmp_path / folder).mkdir()
    with zipfile.ZipFile(tmp_path / "corpora/wordnet.zip", "w") as archive:
        for name, data in tiny("\n").items():
            archive.writestr(f"wordnet/{name}", data)
            (tmp_path / "dict" / name).write_bytes(tiny()[name])
    assert is_tiny(tg.WordNet())
    assert is_tiny(tg.WordNet(tmp_path))
    monkeypatch.setenv("WNSEARCHDIR", str(tmp_path / "corpora"))
    with pytest.raises(tg.InputError, match="from WNSEARCHDIR"):
        tg.WordNet()
    (tmp_path / "dict/data.noun").write_text("nonsense\n")
    with pytest.raises(tg.InputError, match=r"data\.noun: the file is damaged"):
        tg.WordNet(tmp_path).senses("dog")


def test_install_checks_the_hash_and_takes_only_the_database(nowhere, tmp_path, monkeypatch):
    (tmp_path / "index/wn").mkdir(parents=True)
    archive = tmp_path / "index" / _install.ARCHIVE
    with tarfile.open(archive, "w:gz") as members:
        for name, data in (tiny() | {"setup.py": b"raise"}).items():
            member = tarfile.TarInfo(_install._INSIDE + name)
            member.size = len(data)
            members.addfile(member, io.BytesIO(data))
    (tmp_path / "index/wn/index.html").write_text(f'<a href="../{archive.name}#sha256=0">x</a>')
    with pytest.raises(tg.InputError, match="SHA-256"):
        _install.install(archive)
    assert not _database.cache_folder().exists()

    monkeypatch.setattr(_install, "SHA256", hashlib.sha256(archive.read_bytes()).hexdigest())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "index")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}")
        folder = _install.install()
        server.shutdown()
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == tiny("\n")
    assert is_tiny(tg.WordNet())
