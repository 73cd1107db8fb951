import random
import shutil
import warnings

import pytest

import tallygram as tg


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


def test_a_phrase_is_found_in_a_sentence(wordnet):
    for asked in ("gave up", "give up"):
        assert "quit" in wordnet.synonyms(asked, sentence="She gave up smoking.")
    assert wordnet.senses_in("Both mothers-in-law came.", "mother-in-law") == wordnet.senses(
        "mother-in-law"
    )
    assert {s.pos for s in wordnet.senses_in("They will cave in soon.", "cave in")} == {"v"}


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


def test_a_sentence_overrules_the_part_of_speech_that_is_given(wordnet):
    with pytest.warns(tg.TallygramWarning, match="`pos` is ignored"):
        found = wordnet.synonyms("bank", "adverb", sentence="They will bank the money.")
    assert "deposit" in found
    assert "bank" not in found
