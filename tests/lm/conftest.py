import warnings

import pytest

import tallygram as tg


@pytest.fixture
def train():
    """Trains on lists of tokens, without the warning that so few of them bring."""

    def train(sentences, *arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tg.TallygramWarning)
            return tg.lm.train(tg.Corpus.from_tokens(sentences), *arguments, **options)

    return train


@pytest.fixture(scope="session")
def manual():
    """Paragraphs of real text that every Python has."""
    from pydoc_data.topics import topics

    return list(dict.fromkeys(part for text in topics.values() for part in text.split("\n\n")))


@pytest.fixture(scope="session")
def model(manual):
    return tg.lm.train(tg.Corpus.from_texts(manual[100:], lowercase=True), order=3)
