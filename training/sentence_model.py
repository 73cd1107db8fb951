"""Rebuilds the English sentence model from ../shared/data, and prints its development scores."""

from pathlib import Path

import tallygram as tg
from tallygram.text._gold import accuracy, read_paragraphs

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared/data"
TREEBANKS = ["ud-english-ewt", "ud-english-gum-open", "craft-pos"]


def split(name):
    return [path for bank in TREEBANKS for path in (DATA / bank).glob(f"*-{name}.conllu.gz")]


def main():
    model = tg.train_sentence_model(split("train"), "en")
    model.save(ROOT / "src/tallygram/text/data/en.sentences.tg")
    for path in split("dev"):
        print(path.name, accuracy(tg.Tokenizer(sentence_model=model), list(read_paragraphs(path))))


if __name__ == "__main__":
    main()
