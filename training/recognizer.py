"""Rebuilds the shipped recognizer of names, and prints its development scores."""

import name_lists
import numpy as np
from sources import DATA

import tallygram as tg
from tallygram.reading._annotated import read_iob
from tallygram.reading._conllu import Sentence
from tallygram.reading._decoding import Decoding
from tallygram.tagging import _people, _words
from tallygram.tagging._name_model import NameModel, spans_of

TYPES = {"PER": "PER", "LOC": "LOC", "ORG": "ORG"}
TYPES |= {"person": "PER", "location": "LOC", "corporation": "ORG", "group": "ORG"}


def read(name):
    return read_iob(str(DATA / name), Decoding())


def conformed(sentences):
    """As Universal NER has them: three types; no nationalities, articles, titles or possessives."""
    wordnet = tg.WordNet()

    def is_nationality(words):
        name = " ".join(words)
        senses = [
            sense
            for sense in wordnet.senses(name)
            if name.removesuffix("s") in sense.words or name in sense.words
        ]
        place = any(sense._field in (15, 17) for sense in senses)
        return (
            not place
            and any(sense.pos == "a" or sense._field == 18 for sense in senses)
            and bool(wordnet.senses(name.removesuffix("s"), "a") or wordnet.senses(name, "a"))
        )

    for sentence in sentences:
        words, tags = sentence.words, ["O"] * len(sentence.words)
        for first, stop, kind in spans_of(sentence.tags):
            first += words[first] == "the" and stop > first + 1
            stop -= words[stop - 1] in ("'s", "’s") and stop > first + 1
            if kind in ("PER", "person"):
                first += _people.leading_titles(words[first:stop])
            elif is_nationality(words[first:stop]):
                continue
            if kind in TYPES:
                tags[first:stop] = [f"B-{TYPES[kind]}"] + [f"I-{TYPES[kind]}"] * (stop - first - 1)
        yield Sentence(words=words, tags=tags)


def wikigold():
    """Its first four fifths are for training, and the rest is held out."""
    sentences = list(conformed(read("wikigold/wikigold.conll.gz")))
    return sentences[: len(sentences) * 4 // 5], sentences[len(sentences) * 4 // 5 :]


def training_set():
    """The sentences, and which are not of Universal NER."""
    ewt = read("uner-english-ewt/en_ewt-ud-train.iob2.gz")
    others = [f"redocred-ner/redocred-{part}.iob2.gz" for part in ("dev", "test")]
    others += [f"wnut17/wnut17-{part}.conll.gz" for part in ("train", "dev", "test")]
    rest = [*wikigold()[0], *(sentence for name in others for sentence in conformed(read(name)))]
    return ewt + rest, np.arange(len(ewt) + len(rest)) >= len(ewt)


def main():
    sentences, foreign = training_set()
    model = NameModel.train(
        sentences, _words.classes_for("en"), name_lists.build(), "", foreign=foreign
    )
    recognizer = tg.Recognizer._of(model, "en", {})
    recognizer.save(_words.DATA / "names.tg")
    print(recognizer.evaluate(DATA / "uner-english-ewt/en_ewt-ud-dev.iob2.gz"))


if __name__ == "__main__":
    main()
