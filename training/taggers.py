"""Rebuilds the shipped taggers, and prints their development scores. Run before recognizer.py."""

import word_classes
from sources import CRAFT, EWT, GUM, split, tagged

import tallygram as tg
from tallygram.tagging.pos._perceptron_tagger import PerceptronModel
from tallygram.tagging.pos._training_data import TrainingData
from tallygram.tagging.sequence._words import DATA


def main():
    classes = word_classes.build()
    general, medical = split("train", EWT, GUM), split("train", CRAFT)
    taggers = {
        "english": tg.Tagger._of(
            PerceptronModel.train(TrainingData.of(tagged(general), ""), classes), "en"
        ),
        "medical": tg.Tagger._of(
            PerceptronModel.train(TrainingData.of(tagged(medical), ""), classes), "en"
        ),
        "hmm": tg.Tagger.train(general, "hmm"),
        "lexicon": tg.Tagger.train(general, "lexicon"),
        "medical-lexicon": tg.Tagger.train(medical, "lexicon"),
    }
    for name, tagger in taggers.items():
        tagger.save(DATA / f"{name}.tg")
        for path in split("dev", EWT, GUM):
            scores = tagger.evaluate(path)
            print(f"{name}, {path.name}: XPOS {scores.xpos:.2%}, UPOS {scores.upos:.2%}")


if __name__ == "__main__":
    main()
