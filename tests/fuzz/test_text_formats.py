"""Mutated files of each text format must give a result, or an error that names the file."""

import contextlib
import gzip
import math
import os
import random
import re
import time
import tracemalloc

import oracles
import pytest

import tallygram as tg
from tallygram.reading.io._decoding import Decoding
from tallygram.reading.lists._tagged import read_iob
from tallygram.reading.lists._word_lists import read_words
from tallygram.spelling._evaluate import read_pairs
from tallygram.tagging.names._gazetteer import read_names
from tallygram.text.tokenizer._train_sentences import accuracy, read_paragraphs

pytestmark = pytest.mark.filterwarnings(
    "ignore::tallygram.errors.TallygramWarning", "error::RuntimeWarning"
)

ROUNDS = int(os.environ.get("EXAMPLES", 60))
ARPA = """# tallygram {"tokenizer": {"scheme": "whitespace"}, "smoothing": "mle", "details": {}}
""" + oracles.ARPA.replace("fox", "föx")
CONLLU = """# newpar
# text = Du thé.
1-2\tDu\t_\t_\t_\t_\t_\t_\t_\t_
1\tDe\t_\tADP\tIN\t_\t_\t_\t_\t_
2\tle\t_\tDET\tDT\t_\t_\t_\t_\t_
3\tthé\t_\tNOUN\tNN\t_\t_\t_\t_\tSpaceAfter=No
3.1\test\t_\tAUX\tVBZ\t_\t_\t_\t_\t_
4\t.\t_\tPUNCT\t.\t_\t_\t_\t_\t_

1\tOui\t_\tINTJ\tUH\t_\t_\t_\t_\t_
"""
JSONL = """{"id": 1, "text": "A red föx.", "labels": ["x", "y"], "more": {"a": [1.5, null]}}
{"id": "b", "text": "A \\u00e9 hen\\n", "label": "z"}
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<tags><topic name="fauna &amp; co"><term name="fox" score="41"/><term name="hen" score="-2"/>
</topic><topic name="hue"><term name="red" score="1e2"/></topic></tags>
"""
VALUES = rb"0 1 -1 1e38 -1e38 1e999 nan -inf 4294967296 999999999999999999 \ud800 a&#10;b".split()
PIECES = [
    *(bytes([byte]) for byte in b'\0\t\n\r\x0b\x1a "#&,-./01;<=>[\\_{|\x81\xc3\xff'),
    *(text.encode() for text in ["\ufeff", "\u2028", "\x85", "\xa0", "٣", "²", "\n\n", "9" * 5000]),
    *rb'null true [] {} "" \u0000 <s> </s> <unk> \end\ \4-grams: B- I-X 0-0 &x;'.split(),
    b"[" * 990 + b"]" * 990,
    b'{"a":' * 3000,
    b"<a>" * 3000,
    b"a " * 300,
]


def mutated(text, rng):
    """One to three edits of values, bytes, fields or lines; and now and then another encoding."""
    data = text.encode()
    for _ in range(rng.choice([1, 1, 2, 3])):
        if rng.random() < 0.5 and (values := list(re.finditer(rb"-?[\w.]+", data))):
            start, stop = rng.choice(values).span()
            piece = rng.choice([rng.choice(values)[0], rng.choice(VALUES), rng.choice(PIECES)])
            data = data[:start] + piece + data[stop:]
            continue
        separator = rng.choice([b"", b"\n", b"\t", b" ", b'"', b"="])
        parts = data.split(separator) if separator else [bytes([byte]) for byte in data] or [b""]
        at, piece = rng.randrange(len(parts)), rng.choice([rng.choice(parts), rng.choice(PIECES)])
        stop = rng.choice([at, at + 1, at + 1, at + 1, at + 3, len(parts)])
        parts[at:stop] = [piece] * rng.choice([0, 1, 1, 2])
        data = separator.join(parts)
    if rng.random() < 0.1:
        data = data.decode(errors="replace").encode(rng.choice(["utf-16", "utf-16-be"]))
    return gzip.compress(data, mtime=0) if rng.random() < 0.05 else data


def use_model(model):
    assert not math.isnan(model.score("red föx hen red"))
    assert not any(math.isnan(row.probability) for row in model.predict("red", k=3))


def arpa(path):
    model = tg.load(path)
    use_model(model)
    model.save(path.with_name("again.arpa"))
    assert tg.load(path.with_name("again.arpa")).ngram_counts == model.ngram_counts


def counts(path):
    use_model(tg.lm.train(tg.lm.CountsFile(path, tokenizer="whitespace"), 2, "witten-bell"))


def tagged(path):
    tagger = tg.Tagger.train(path, "lexicon")
    assert len(tagger.tag_tokens([["thé", "new"]])[0].tags) == 2


def sentences(path):
    assert 0 <= accuracy(tg.Tokenizer(), list(read_paragraphs(path))).tokens <= 1


def iob(path):
    for sentence in read_iob(str(path), Decoding()):
        assert len(sentence.words) == len(sentence.tags) > 0
        assert all(sentence.words)


def documents(path):
    found = list(tg.Documents(path))
    assert "".join(f"{each.id}{each.labels}" for each in found).encode()
    with contextlib.suppress(tg.InputError):  # For an id that is there twice, or no words.
        assert len(tg.Index.build(found)) == len(found)


def topics(path):
    model = tg.TopicModel.load(path)
    assert all(math.isfinite(topic.score) for topic in model.assign("A red fox and a hen."))


def words(path):
    assert all(word.split() == [word] for word in read_words(path))


def names(path):
    assert all(name and kind for name, (kind, _) in read_names(str(path)).items())


def pairs(path):
    assert all(map(all, read_pairs(str(path), Decoding())))


CASES = {
    "m.arpa": (arpa, ARPA),
    "m.counts": (counts, "ngram\tcount\n<s> red\t3\nred föx\t2\nföx </s>\t2\nred\t3\n"),
    "tags.conllu": (tagged, CONLLU),
    "ends.conllu": (sentences, CONLLU),
    "slashed.txt": (tagged, "Du/IN thé/NN ./.\n1/2/CD\n"),
    "columns.tsv": (tagged, 'word\ttag\nDu\tIN\nthé\tNN\n\n""""\t``\n'),
    "plain.iob2": (iob, "-DOCSTART- O\n\nNew NNP B-LOC\nYork NNP I-LOC\n\n# NN O\n"),
    "numbered.iob2": (iob, "# text = Ann ran\n1\tAnn\tB-PER\t-\n2\tran\tO\t-\n"),
    "d.jsonl": (documents, JSONL),
    "d.csv": (documents, 'Title\nid;"text";labels\n1;"A ""red""\nföx";x|y\n;;\n2;hen;z\n'),
    "one.csv": (documents, 'text\n"A ""red""\nföx"\nhen, too\n'),
    "d.tsv": (documents, 'id\ttext\n1\t"Go," he said\n2\t"a\nb"\n'),
    "t.xml": (topics, XML),
    "words.csv": (words, 'word,count\nföx,3\n",",2\n'),
    "names.csv": (names, 'type,name\nORG,"Acme, Inc."\nLOC,Zörb,village\n'),
    "pairs.tsv": (pairs, "wrong\tright\nteh\tthe\nalot\ta lot\n"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_mutated_file_is_read_or_refused_by_name(tmp_path, monkeypatch, name):
    use, text = CASES[name]
    path = tmp_path / name
    path.write_bytes(text.encode())
    use(path)
    for seed in range(ROUNDS):
        rng = random.Random(f"{name} {seed}")
        monkeypatch.setattr("tallygram.reading.io._bytes.CHUNK", rng.choice([37, 1 << 21]))
        path.write_bytes(data := mutated(text, rng))
        started = time.process_time()
        try:
            use(path)
        except Exception as error:
            error.add_note(f"seed {seed}: {data[:1000]!r}")
            if not isinstance(error, tg.TallygramError) or name not in str(error):
                raise
        assert time.process_time() - started < 10, seed


@pytest.mark.parametrize(
    "header",
    [
        "ngram 1=999999999999999999\nngram 2=3\nngram 3=1\n",
        "ngram 1=5\nngram 2=4000000000\nngram 3=1\n",
        "ngram 1=5\nngram 2=3\nngram 3=1\nngram 4=4000000000\n",
        "".join(f"ngram {n}=4000000000\n" for n in range(1, 1000)),
    ],
    ids=range(4),
)
def test_nothing_is_allocated_on_an_arpa_headers_word(tmp_path, header):
    path = tmp_path / "m.arpa"
    path.write_bytes(ARPA.replace("ngram 1=5\nngram 2=3\nngram 3=1\n", header).encode())
    load = tg.load
    tracemalloc.start()
    try:
        with pytest.raises(tg.InputError, match=r"m\.arpa: the header (promises|must list)"):
            load(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
