"""Rebuilds the English sentence model from ../shared/data, and prints its development scores."""

from sources import CRAFT, EWT, GUM, ROOT, split

import tallygram as tg
from tallygram.text._gold import accuracy, read_paragraphs


def main():
    model = tg.train_sentence_model(split("train", EWT, GUM, CRAFT), "en")
    model.save(ROOT / "src/tallygram/text/data/en.sentences.tg")
    for path in split("dev", EWT, GUM):
        print(path.name, accuracy(tg.Tokenizer(sentence_model=model), list(read_paragraphs(path))))


if __name__ == "__main__":
    main()
