"""Draws the README's chart from the tables of docs/benchmarks.md."""

import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
# How a row of a table starts, and what the chart calls it.
ROWS = {
    "Text to ARPA": "Train a 5-gram model (KenLM)",
    "The same, with both files in huge pages": "Score text (KenLM)",
    "CCNet perplexities": "Filter web text (datatrove)",
    "`raw.txt` on one core": "Tokenize (blingfire)",
    "Tagging a token": "Tag parts of speech (CRFsuite)",
    "Indexing 25 MB": "Build an index (tantivy)",
    "A query without stop words": "Search for words (tantivy)",
    "A phrase, with": "Search for a phrase (tantivy)",
    "Sorting the suffixes": "Build a suffix array (tokengrams)",
    "Collocations of 2 words": "Find collocations (NLTK)",
    "A misspelt word (symspellpy)": "Suggest a spelling (symspellpy)",
}


def main():
    page = (DOCS / "benchmarks.md").read_text("utf-8")
    bars = sorted(
        (float(re.search(rf"(?m)^\| {re.escape(row)}.*? ([\d.]+)x \|", page)[1]), label)
        for row, label in ROWS.items()
    )
    ratios, labels = zip(*bars, strict=True)
    mpl.rcParams |= {"svg.hashsalt": "", "font.size": 10}
    figure = Figure((7.5, 3.1), layout="constrained")
    axes = figure.subplots()
    drawn = axes.barh(labels, ratios, color=["#2a6fb0" if r >= 1 else "#999" for r in ratios])
    axes.bar_label(drawn, [f"{ratio:.1f}×" for ratio in ratios], padding=4)
    axes.set_title(
        "Speed, as a multiple of the strongest peer's on the same cores", loc="left", size=11
    )
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.savefig(DOCS / "speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
