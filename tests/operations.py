"""All that can be done with each kind of object, for the tests of damage and of sharing.

Each function lists calls that take no arguments. Files go in the folder that it is given.
"""

import tempfile
from pathlib import Path

import tallygram as tg
from tallygram.compat import kenlm

# It has words of each file in fixtures/, and of Python's manual.
TEXT = (
    "Red fox, überlänge! L'été finit. Voici M. Émile Zola à Médan et Port-Vila.\n"
    "Les chevaux courent; le cheval medite. L'armee finnit. Meditate on 12 walked things.\n"
    "The target list is asigned to the object of a class, as in the end."
)
QUERIES = [
    *("cheval été target list", '"les chevaux" OR "the target"', '"list target"~3', "the le"),
    *("c* NEAR les NOT object", "(t* OR l*) AND NOT zebra", '"* list"'),
]


def _saved(thing, path):
    thing.save(path)
    return path.read_bytes()


def _filtered(model, texts, path):
    """Filtering with a closed vocabulary warns, so such a model only scores the texts."""
    if model._data.store.closed:
        return model.score_documents(texts)
    return tg.lm.filter(model, texts, path, percentile=50)


def language_model(model, folder):
    words = list(filter(str.isalpha, TEXT.split()))
    return [
        lambda: (model.score(TEXT), model.score("the", bos=False, eos=False)),
        lambda: (model.score_documents(words), model.score_words(TEXT), model.evaluate(TEXT)),
        lambda: (model.prob("fox", ["red"]), model.prob("of"), model.prob("list", "The target")),
        lambda: (model.predict("The", 3), model.predict(["red"], 10**6)),
        lambda: [model.generate(seed=0, max_words=5, top_k=k) for k in (None, 2)],
        lambda: ("red" in model, model.vocabulary[-1], list(model.vocabulary)),
        lambda: tg.lm.explain(model, "red fox of the", [TEXT]),
        lambda: _filtered(model, [*words, TEXT], folder / "kept.jsonl"),
        lambda: _saved(model, folder / "saved.tg"),
        lambda: _saved(model, folder / "saved.arpa"),
        lambda: tg.lm.quantize(model, 4).score(TEXT),
        lambda: tg.lm.prune(model, threshold=1e-4).score(TEXT),
        lambda: tg.lm.mix([model, model], tune=TEXT).score(TEXT),
    ]


def kenlm_model(model, folder):
    return [
        lambda: (model.score(TEXT), model.perplexity(TEXT), model.perplexity(""), "red" in model),
        lambda: list(model.full_scores(TEXT)),
    ]


def tokenizer(tokenizer, folder):
    return [lambda: tokenizer.tokenize(TEXT), lambda: tokenizer.sentences(TEXT)]


def sentence_model(model, folder):
    return [
        lambda: tg.Tokenizer(language=model.language, sentence_model=model).sentences(TEXT),
        lambda: _saved(model, folder / "saved.tg"),
    ]


def corpus(corpus, folder):
    return [
        lambda: (corpus.document_ids, list(corpus.sentences()), "the" in corpus.vocabulary),
        lambda: tg.count(corpus, 2),
        lambda: tg.document_term_matrix(corpus).matrix.toarray().tolist(),
    ]


def index(index, folder):
    has_ngrams = index._contents.settings.ngrams
    return [
        *(lambda query=query: index.search(query, snippets=True) for query in QUERIES),
        lambda: index.search_all(QUERIES[:2], ranking="tfidf", feedback=True),
        lambda: (index.postings("chevaux"), index.postings("the")),
        lambda: (len(index), list(index)),
        lambda: [index.document(document.id) for document in index],
        lambda: (tg.concordance(index, "the *"), tg.concordance(index, "l*", sort="left")),
        lambda: tg.concordance(index, r"l\w+", regex=True),
        lambda: tg.concordance(index, '"l.*"%c []{1,2} within <s/>', cql=True, positions=True),
        lambda: (tg.word_list(index), tg.collocates(index, "the"), tg.count(index.where("id!=z"))),
        lambda: (
            [tg.Ngrams(index.where()).next(context, 2) for context in ("", "the", "The target")]
            if has_ngrams
            else None
        ),
        lambda: (
            (tg.Ngrams(index).repeats(min_tokens=1), tg.Ngrams(index).documents("the"))
            if has_ngrams
            else None
        ),
        lambda: tg.overlap(index, [TEXT], min_tokens=2) if has_ngrams else None,
        lambda: [call() for call in corpus(index.corpus, folder)],
        lambda: index.add([tg.Document("new", TEXT)]).search("cheval"),
        lambda: _saved(index, folder / "saved.tg"),
    ]


def tagger(tagger, folder):
    (folder / "gold.txt").write_text("L'/DT été/NN finit/VBZ\n", "utf-8")
    return [
        lambda: tagger.tag(TEXT),
        lambda: tagger.tag_tokens([["été"], [], ["?"]]),
        lambda: tagger.evaluate(folder / "gold.txt"),
        lambda: tagger.tables() if tagger.method == "hmm" else None,
        lambda: _saved(tagger, folder / "saved.tg"),
    ]


def recognizer(recognizer, folder):
    (folder / "gold.iob2").write_text("Voici\tO\nÉmile\tB-PER\nZola\tI-PER\n", "utf-8")
    return [
        lambda: (recognizer.entities(TEXT), recognizer.count(TEXT)),
        lambda: (recognizer.is_person("Émile Zola"), recognizer.place_kind("Port-Vila")),
        lambda: recognizer.evaluate(folder / "gold.iob2"),
        lambda: recognizer.with_names({"Red fox": "person"}).entities(TEXT),
        lambda: _saved(recognizer, folder / "saved.tg"),
    ]


def speller(speller, folder):
    words = ["medan", "finnit", "larmée", "l", "teh", "asigned"]
    return [
        lambda: ([speller.suggest(word) for word in words], "finit" in speller),
        lambda: [speller.suggest(word, method="norvig") for word in words],
        lambda: (speller.fix(TEXT), speller.check(TEXT, real_words=True)),
        lambda: speller.with_words(["finnie"]).suggest("finni"),
        lambda: _saved(speller, folder / "saved.tg"),
    ]


def topic_model(model, folder):
    return [
        lambda: model.assign_all([TEXT, "Le cheval", ""], threshold=0.1),
        lambda: (model.assign(TEXT), model.terms()),
        lambda: model.evaluate([tg.Document(0, TEXT, model.topics[:1])]),
        lambda: _saved(model, folder / "saved.tg"),
        lambda: _saved(model, folder / "saved.xml"),
    ]


def wordnet(wordnet, folder):
    return [
        lambda: [(sense.name, sense.definition) for sense in wordnet.senses("banks")],
        lambda: (wordnet.lemmatize("was"), wordnet.synonyms("big"), wordnet.antonyms("hot")),
    ]


def table(table, folder):
    return [lambda: (table.to_csv(), repr(table)), lambda: list(table)]


_BY_TYPE = {
    tg.lm.LanguageModel: language_model,
    kenlm.Model: kenlm_model,
    tg.Tokenizer: tokenizer,
    tg.SentenceModel: sentence_model,
    tg.Corpus: corpus,
    tg.Index: index,
    tg.Tagger: tagger,
    tg.Recognizer: recognizer,
    tg.Speller: speller,
    tg.TopicModel: topic_model,
    tg.WordNet: wordnet,
    tg.Table: table,
}


def operations(thing, folder):
    kind = next(kind for kind in _BY_TYPE if isinstance(thing, kind))
    return [lambda: repr(thing), *_BY_TYPE[kind](thing, folder)]


def answers(thing, folder):
    """What every operation gives. Files go in a new folder inside this one."""
    return [call() for call in operations(thing, Path(tempfile.mkdtemp(dir=folder)))]
