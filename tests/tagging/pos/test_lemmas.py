import copy
import pickle

import tallygram as tg


def conllu(*rows):
    lines = (
        f"{n}\t{word}\t{lemma}\t{upos}\t_\t_\t_\t_\t_\t_\n"
        for n, (word, lemma, upos) in enumerate(map(str.split, rows), 1)
    )
    return "".join(lines) + "\n"


def test_the_tag_decides_the_lemma():
    [sentence] = tg.tag("She saw the saws, and the geese were leaving the leaves.")
    assert " ".join(sentence.lemmas) == "she see the saw , and the goose be leave the leaf ."
    assert len(sentence) == 3
    assert (
        pickle.loads(pickle.dumps(sentence)).lemmas == copy.copy(sentence).lemmas == sentence.lemmas
    )


def test_a_tagger_learns_lemmas_from_conllu(tmp_path):
    rows = [
        "chevaux cheval NOUN",
        "journaux journal NOUN",
        "chantent chanter VERB",
        "parlent parler VERB",
    ]
    (tmp_path / "train.conllu").write_text(conllu(*rows) * 3)
    (tmp_path / "test.conllu").write_text(
        conllu("canaux canal NOUN", "dansent danser VERB", "sont être VERB")
    )
    tg.Tagger.train(tmp_path / "train.conllu", language="fr").save(tmp_path / "t.tg")
    tagger = tg.load(tmp_path / "t.tg")
    assert tagger.tag("canaux dansent")[0].lemmas == ["canal", "danser"]
    assert tagger.evaluate(tmp_path / "test.conllu").lemma == 2 / 3


def test_the_commands_give_lemmas(cli):
    assert cli.rows("tag", "-", stdin="Mice ran.")[0]["lemmas"] == ["mouse", "run", "."]
    (cli.folder / "a.conllu").write_text(cli("tag", "-", "--format", "conllu", stdin="Mice ran."))
    assert "2\tran\trun\tVERB" in (cli.folder / "a.conllu").read_text()
    assert cli.rows("tagger", "eval", "a.conllu")[0]["lemma"] == 1


def test_an_abbreviation_teaches_no_ending():
    [sentence] = tg.Tagger.load().tag_tokens([["The", "Hon.", "Member", "left", "London."]])
    assert (sentence.lemmas[1], sentence.lemmas[4]) == ("Hon.", "London.")


def test_an_abbreviation_has_one_lemma_with_and_without_its_period():
    words = ["Mr", "Mrs", "MRS", "Ms", "Dr", "Messrs", "Capt", "St", "Ltd", "U.S"]
    bare, dotted = (
        tg.Tagger.load().tag_tokens([["We", "met", word + end, "Lee"] for word in words])
        for end in ("", ".")
    )
    assert [each.lemmas[2] for each in bare] == [each.lemmas[2] for each in dotted]
    assert bare[1].lemmas[2] == "Mrs."
    assert tg.tag("Ed was apt")[0].lemmas == ["Ed", "be", "apt"]
