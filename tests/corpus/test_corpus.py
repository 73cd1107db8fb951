import time

import pytest
from hypothesis import given, strategies as st

import tallygram as tg
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTableBuilder
from tallygram.ngrams._symbols import model_vocabulary

words = st.lists(st.text("abé", min_size=1, max_size=20), max_size=300)


@given(words, words)
def test_the_word_table_acts_as_a_dict(known, asked):
    ids = {word: i for i, word in enumerate(dict.fromkeys(known))}
    builder = WordTableBuilder()
    assert builder.add(WordList.from_words(known)).tolist() == [ids[word] for word in known]
    vocabulary = builder.finish()
    assert list(vocabulary) == vocabulary[:] == list(ids)
    found = vocabulary.ids(WordList.from_words(asked + known)).tolist()
    assert found == [ids.get(word, MISSING) for word in asked + known]
    assert [word in vocabulary for word in asked] == [word in ids for word in asked]
    assert [vocabulary.index(word) for word in known] == [ids[word] for word in known]


def test_words_in_model_order_do_not_pile_up_in_a_growing_table():
    def seconds(words):
        started = time.process_time()
        WordTableBuilder().add(words)
        return time.process_time() - started

    plain = WordList.from_words(map(str, range(300_000)))
    assert seconds(model_vocabulary(plain)[0].word_list) < 20 * seconds(plain) + 0.2


def test_the_lecture_example_has_15_tokens_and_9_types():
    corpus = tg.Corpus.from_texts("This is a school. Anna saw the school. John saw the school.")
    assert (corpus.n_tokens, corpus.n_types) == (15, 9)


def test_a_file_in_many_blocks_is_one_document(tmp_path, small_pieces):
    lines = [[f"w{i * j % 17}" for j in range(i % 6)] for i in range(1, 200)]
    path = tmp_path / "long.txt"
    path.write_text("".join(" ".join(line) + "\n" for line in lines))
    corpus = tg.Corpus.read([path, path], tokenizer="whitespace")
    assert list(corpus.sentences()) == lines * 2
    assert corpus.document_offsets.tolist() == [0, 199, 398]
    assert corpus.document_ids == [str(path)] * 2
    assert list(corpus.vocabulary) == list(dict.fromkeys(w for line in lines for w in line))
    by_line = tg.Corpus.read(path, tokenizer="whitespace", lines=True)
    assert by_line.document_ids == [f"{path}:{n}" for n in range(1, 200)]


def test_tokens_are_taken_as_they_are():
    corpus = tg.Corpus.from_tokens([["New York", "can't"], []])
    assert list(corpus.sentences()) == [["New▁York", "can't"], []]
    with pytest.raises(tg.InputError, match="list of lists"):
        tg.Corpus.from_tokens(["a flat list"])


def test_a_file_name_given_as_text_is_warned_of_at_the_callers_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tg.Corpus.from_texts("notes.txt").n_tokens == 1
    (tmp_path / "notes.txt").write_text("three more words")
    with pytest.warns(tg.TallygramWarning, match="tg.Documents") as caught:
        assert tg.count("notes.txt")["ngram"] == ["notes.txt"]
    assert [warning.filename for warning in caught] == [__file__]


def test_no_stop_words_are_asked_for_as_on_the_command_line():
    assert tg.collocations("of the of the of the", stop_words="none")["ngram"] == ["of the"]
