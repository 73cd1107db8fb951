"""Where the training data is."""

from pathlib import Path

from tallygram.reading._annotated import read_tagged
from tallygram.reading._decoding import Decoding

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared/data"
EWT, GUM, CRAFT = "ud-english-ewt", "ud-english-gum-open", "craft-pos"


def split(name, *treebanks):
    """The files of one split of these treebanks."""
    return [path for bank in treebanks for path in (DATA / bank).glob(f"*-{name}.conllu.gz")]


def tagged(paths):
    return [sentence for path in paths for sentence in read_tagged(str(path), Decoding())]
