import math

import numpy as np
import pytest

import tallygram as tg

TEXTS = [
    "Chrysler plans new investments in Latin America.",
    "Chrysler plans major investments in Mexico.",
]


def test_the_lectures_vectors():
    first, second = tg.document_term_matrix(TEXTS).matrix.toarray()
    assert first @ second == 4
    assert round(first @ second / np.linalg.norm(first) / np.linalg.norm(second), 3) == 0.617


def test_the_textbook_weight():
    matrix, ids, terms = tg.document_term_matrix(
        [*TEXTS, "", "Mexico, mexico"], "tfidf", idf="textbook", normalize=False
    )
    assert ids == [0, 1, 2, 3]
    assert matrix[3, terms.index("mexico")] == pytest.approx(2 * math.log(4 / 2))


def test_terms_can_be_chosen():
    found = tg.document_term_matrix(TEXTS, stem=True, stop_words="en", min_documents=2)
    assert list(found.terms) == ["chrysler", "plan", "invest"]


@pytest.mark.parametrize("sublinear", [False, True])
@pytest.mark.parametrize("normalize", [False, True])
def test_tfidf_is_scikit_learns(peer, manual, sublinear, normalize):
    documents = [[word for word in text.lower().split() if word.isalpha()] for text in manual[:300]]
    matrix, _, terms = tg.document_term_matrix(
        tg.Corpus.from_tokens(documents), "tfidf", sublinear=sublinear, normalize=normalize
    )
    theirs = peer("sklearn.feature_extraction.text").TfidfVectorizer(
        analyzer=list,
        vocabulary=list(terms),
        sublinear_tf=sublinear,
        norm="l2" if normalize else None,
    )
    assert np.allclose(matrix.toarray(), theirs.fit_transform(documents).toarray())
