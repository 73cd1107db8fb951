"""The same text gives the same counts in every format, and a bad file gets one clear error."""

import gzip
import io
import json
import random
import re
import resource
import subprocess
import sys
import tarfile
import warnings
import zipfile

import pytest

import tallygram as tg

PARAGRAPHS = [
    "The harbour at dawn",
    "The old ferry left the café at dawn, and nobody on the quay was sorry to see it go, for it "
    "had "
    "been a long and well-known winter in the harbour of that small northern town.",
    "Mrs. Žofia didn’t wave. She said “goodbye” & went home to count her extraordinarily "
    "uncharacteristic belongings, notwithstanding the incomprehensible circumstances.",
    "first item",
    "second item",
    "left cell",
    "right cell",
    "The old ferry came back late.",
    "A note on boats.",
]
MARKDOWN = """# {0}

The **old** ferry left the ca*fé* at dawn{1}

{2}[^1]

- {3}
- {4}

| {5} | {6} |
|---|---|

The [old ferry](https://example.org/ferry) came back late.

[^1]: {8}
""".format(PARAGRAPHS[0], PARAGRAPHS[1].partition("dawn")[2], *PARAGRAPHS[2:])
BY_PANDOC = ["docx", "odt", "epub", "tei"]
BY_OFFICE = ["odt", "rtf", "pdf"]
ROWS = [["id", "year", "text"], ["a", 1950, "The old ferry"], ["b", 2001, "It left, café; late"]]


def run(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def office(folder, source, target, *options):
    profile = f"-env:UserInstallation=file://{folder}/profile"
    run(
        "soffice",
        profile,
        "--headless",
        *options,
        "--convert-to",
        target,
        "--outdir",
        folder / "lo",
        source,
    )


@pytest.fixture(scope="module")
def made(converters, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    (folder / "body.md").write_text(MARKDOWN, "utf-8")
    for suffix in BY_PANDOC:
        title = ["-M", "pagetitle=Harbour", "-f", "markdown-smart"]
        run(
            "pandoc",
            "-s",
            *title,
            folder / "body.md",
            "-t",
            suffix,
            "-o",
            folder / f"text.{suffix}",
        )
    for suffix in BY_OFFICE:
        office(folder, folder / "text.docx", suffix)
    lines = ['"Our survey"', *(",".join(map(json.dumps, row)) for row in ROWS)]
    (folder / "rows.csv").write_text("\n".join(lines).replace("\\u00e9", "é"), "utf-8-sig")
    for suffix in ("xlsx", "xls", "ods"):
        office(folder, folder / "rows.csv", suffix, "--infilter=CSV:44,34,76")
    return folder


def texts(path, **options):
    return [each.text for each in tg.Documents(path, **options)]


def write(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_a_pdf_gives_the_same_words_and_its_paragraphs(made):
    words = tg.word_list(made / "lo/text.pdf")
    # The note's number stands against the word before it, and is no word.
    assert words["word"] == tg.word_list("\n\n".join(PARAGRAPHS))["word"]
    assert texts(made / "lo/text.pdf", lines=True)[:2] == PARAGRAPHS[:2]


@pytest.mark.parametrize(
    "name", ["text.docx", "text.epub", "lo/text.odt", "lo/text.pdf", "lo/text.rtf"]
)
def test_a_file_is_known_without_its_name(made, name, cli):
    piped = gzip.compress((made / name).read_bytes())
    assert cli.rows("count", "-", stdin=piped) == cli.rows("count", made / name)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_is_as_its_csv(made, suffix):
    documents = list(tg.Documents(made / f"lo/rows.{suffix}"))
    assert documents == list(tg.Documents(made / "rows.csv"))
    assert [
        each.id for each in tg.Documents(made / f"lo/rows.{suffix}", sheet=1, where="year>2000")
    ] == ["b"]
    with pytest.raises(tg.InputError, match="no sheet 'other'; choose from rows"):
        texts(made / f"lo/rows.{suffix}", sheet="other")


@pytest.mark.parametrize(
    "name",
    [
        "text.docx",
        "text.odt",
        "text.epub",
        "text.tei",
        "lo/text.pdf",
        "lo/text.rtf",
        "lo/rows.xlsx",
        "lo/rows.xls",
        "lo/rows.ods",
    ],
)
def test_damage_gives_text_or_an_error_that_names_the_file(made, name, tmp_path):
    sound, draw, errors = (made / name).read_bytes(), random.Random(name), 0
    for case in range(30):
        data = bytearray(sound[: draw.randrange(100, len(sound))] if case % 3 == 0 else sound)
        for _ in range(case % 3 * 5):
            data[draw.randrange(30, len(data))] = draw.randrange(256)
        path = write(tmp_path, "bad." + name.rpartition(".")[2], data)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", tg.TallygramWarning)
                texts(path)
        except tg.InputError as error:
            assert path.name in str(error)
            errors += 1
    assert errors


def test_a_bad_file_in_a_folder_is_skipped_with_a_warning(made, tmp_path):
    write(tmp_path, "a.docx", (made / "text.docx").read_bytes()[:3000])
    write(tmp_path, "b.txt", "kept")
    with pytest.warns(tg.TallygramWarning, match="a.docx: skipped, as it is a damaged Word file"):
        assert texts(tmp_path) == ["kept"]


def test_encrypted_files_and_scans_are_named(made, tmp_path):
    secret = {"EncryptFile": {"type": "boolean", "value": "true"}}
    secret["DocumentOpenPassword"] = {"type": "string", "value": "x"}
    write(tmp_path, "a.txt", "Secret.")
    office(tmp_path, tmp_path / "a.txt", f"pdf:writer_pdf_Export:{json.dumps(secret)}")
    with pytest.raises(tg.InputError, match="an encrypted PDF file"):
        texts(tmp_path / "lo/a.pdf")
    from matplotlib.figure import Figure

    figure = Figure()
    figure.figimage([[0, 1], [1, 0]])
    figure.savefig(tmp_path / "scan.pdf")
    with pytest.raises(tg.InputError, match=r"no text, such as a scan; run OCR"):
        texts(tmp_path / "scan.pdf")


def test_a_pdfs_broken_words_are_joined_and_its_running_heads_dropped(tmp_path):
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure

    lines = [
        "It was a well-known boat, an old fer-",
        "ry that went to and fro, a very well-",
        "known sight to all who lived on the",
    ]
    with PdfPages(tmp_path / "a.pdf") as pages:
        for number in range(3):
            figure = Figure()
            figure.text(0.1, 0.95, "The Harbour")
            for place, line in enumerate(lines):
                figure.text(0.1, 0.6 - 0.035 * place, line)
            figure.text(0.5, 0.05, str(number + 7))
            pages.savefig(figure)
    page = (
        "It was a well-known boat, an old ferry that went to and fro, a very well-known "
        "sight to all who lived on the"
    )
    assert texts(tmp_path / "a.pdf") == [" ".join([page] * 3)]


FERRY = "The old ferry left the café at dawn. The old ferry came back late."
SAME = {
    "a.html": "<title>T</title><style>p{}</style><nav>Menu</nav><p>The <b>old</b> fer<wbr>ry "
    "left the "
    "caf&eacute; at dawn.<p hidden>No<p>The old&nbsp;ferry<br>came back late.<!-- no --><script>"
    "x</script>",
    "a.xml": '<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader><p>Licence</p></teiHeader><text><p>'
    'The <hi>old</hi> fer-\n<lb break="no"/>ry <choice><sic>lef</sic><corr>left</corr></choice> '
    "the café "
    "at<lb/>dawn.</p><p>The old ferry <del>sank</del> came back late.</p></text></TEI>",
    "b.xml": '<!DOCTYPE d SYSTEM "d.dtd"><d><s>The <x>old</x> ferry left the caf&eacute; at '
    "dawn.</s>"
    "<s>The old ferry came back late.</s></d>",
    "a.srt": "1\n00:00:01,000 --> 00:00:03,000\n<i>The old</i>\n\n2\n00:00:03,100 --> "
    "00:00:05,000\n"
    "{\\an8}ferry left the café\nat dawn.\n\n3\n00:00:05,100 --> 00:00:07,000\n- The old ferry "
    "came back late.\n",
    "a.vtt": "WEBVTT\n\nNOTE no\n\nc1\n00:01.000 --> 00:03.000 align:start\n<v Ann>The old "
    "ferry left the café at dawn."
    "\n\nc2\n00:03.000 --> 00:05.000\nThe old ferry left the café at dawn.\nThe<00:03.500><c> "
    "old</c> ferry came back late.\n",
    "gutenberg.txt": "Title: Harbour\n\n*** START OF THE PROJECT GUTENBERG EBOOK H ***\n\nThe "
    "_old ferry_ left the "
    "café at dawn. The old ferry came back late.\n\nEnd of Project Gutenberg's H\n\n*** END OF "
    "THE PROJECT GUTENBERG EBOOK H ***\nLicence.\n",
    "tagged.txt": "The_DT old_JJ ferry_NN left_VBD the_DT café_NN at_IN dawn_NN ._. The_DT "
    "old_JJ\nferry_NN came_VBD back_RB late_RB ._.",
    "a.vrt": '<text id="a">\n<s>\n'
    + "".join(
        f"{w}\tX\t{w}\n" + "</s>\n<s>\n" * (w == ".") for w in FERRY.replace(".", " .").split()
    )
    + "</s>\n</text>\n",
    "a.conllu": "\n".join(
        "".join(f"{i}\t{w}" + "\t_" * 8 + "\n" for i, w in enumerate([*s.split(), "."], 1))
        for s in FERRY.split(".")[:2]
    ),
    "a.json": json.dumps([{"text": FERRY[:36]}, FERRY[37:]], indent=2),
    "b.json": json.dumps({"data": [{"text": FERRY}]}),
}


@pytest.mark.parametrize("name", SAME)
def test_only_the_text_counts(name, tmp_path):
    path = write(tmp_path, name, SAME[name])
    assert tg.count(path, 2) == tg.count(FERRY, 2)
    assert tg.concordance(path, "old ferry").total == 2
    assert texts(path, input_format="text") == [SAME[name]]


@pytest.mark.parametrize("name", ["gutenberg.txt", "tagged.txt"])
def test_the_whitespace_tokenizer_takes_a_plain_file_as_it_is(name, tmp_path):
    path = write(tmp_path, name, SAME[name])
    assert tg.count(path, tokenizer="whitespace").n_tokens == len(SAME[name].split())


def test_a_long_document_keeps_its_fields_in_every_piece(small_pieces, tmp_path):
    path = write(tmp_path, "a.md", "---\nyear: 1901\n---\n" + "A cat sat.\n\n" * 40)
    (document,) = tg.Documents(path, where="year=1901")
    assert (document.fields, document.text.count("cat")) == ({"year": "1901"}, 40)
    assert tg.count(path, top=1, sort="alphabet", group_by="year") == [("1901", ".", 40)]
    assert tg.Index.build(path).document(str(path)).fields == {"year": "1901"}


def test_annotated_corpora_keep_tokens_fields_and_annotation(tmp_path):
    text = (
        '<text id="a" year="1901">\n<s>\nNew York\tNP\tNew York\nwell-known\tJJ\twell-known\n'
        "ran\tVBD\trun\n</s>\n</text>\n"
    )
    tg.Index.build(write(tmp_path, "a.vrt", text)).save(tmp_path / "i.tg")
    index = tg.Index.load(tmp_path / "i.tg").add(["It ran."])
    assert index.corpus.n_tokens == 6
    assert index.document("a").annotation["lemma"] == ["New York", "well-known", "run"]
    assert index.search("well-known", where="year<1950")["id"] == ["a"]
    assert tg.concordance(index, "New York").total == 1


def test_no_entity_is_expanded_or_fetched(tmp_path):
    secret = write(tmp_path, "secret", "password")
    declared = f'<!ENTITY a SYSTEM "file://{secret}"><!ENTITY b "ha ha">'
    path = write(tmp_path, "a.xml", f"<!DOCTYPE d [{declared}]><d>one &a;&b; two</d>")
    with pytest.warns(tg.TallygramWarning, match="never expanded"):
        assert texts(path) == ["one two"]


def test_archives_are_folders(tmp_path):
    inner = zipped({"x/c.html": "<p>three", "__MACOSX/x": "no"})
    path = write(
        tmp_path,
        "a.zip",
        zipped({"b.txt": "two", "a.txt.gz": gzip.compress(b"one"), "in.zip": inner}),
    )
    found = [(each.id.removeprefix(f"{path}/"), each.text) for each in tg.Documents(path)]
    assert found == [("a.txt.gz", "one"), ("b.txt", "two"), ("in.zip/x/c.html", "three")]
    with tarfile.open(tmp_path / "t.tar.gz", "w:gz") as archive:
        archive.add(path, "./d/a.zip")
    assert texts(tmp_path / "t.tar.gz", where="folder=x") == ["three"]
    whole = gzip.decompress((tmp_path / "t.tar.gz").read_bytes())
    for size in (1800, len(whole.rstrip(b"\0")) // 512 * 512 + 512):
        with pytest.raises(tg.InputError, match=r"cut\.tar: this is a damaged"):
            texts(write(tmp_path, "cut.tar", whole[:size]))


def bomb(name, size, others=None):
    with zipfile.ZipFile(
        out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for other, content in (others or {}).items():
            archive.writestr(other, content)
        with archive.open(name, "w") as member:
            for _ in range(size):
                member.write(b" " * (1 << 20))
    return out.getvalue()


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)} if depth else {"a.txt": "text"})


FAR_SHEET = (
    '<worksheet><sheetData><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>'
    "</sheetData></worksheet>"
)
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("a.zip", lambda: bomb("a.txt", 300), "over 200 times its size"),
        ("a.docx", lambda: bomb("word/document.xml", 520), "over 512 MiB"),
        ("a.xlsx", lambda: zipped({"xl/worksheets/sheet1.xml": FAR_SHEET}), "spans over"),
        ("a.zip", lambda: nested(5), "an archive within 3 others"),
        ("a.html", lambda: "<div>" * 200_000, "nested over"),
        ("a.xml", lambda: "<a>" * 200_000 + "</a>" * 200_000, "nested over 256 deep"),
        (
            "a.xml",
            lambda: f'<!DOCTYPE d [<!ENTITY e0 "ha">{LAUGHS}]><d>&e12;</d>',
            "XML file|no words",
        ),
        ("a.json", lambda: "[" * 200_000, "the limit of 200 levels"),
    ],
    ids=range(8),
)
@pytest.mark.skipif(sys.platform != "linux", reason="needs limits on a process")
def test_what_is_too_large_is_refused_in_little_memory_and_time(name, make, message, cli):
    def limited():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    write(cli.folder, name, make())
    status, _, err = cli.run("count", name, preexec_fn=limited)
    assert status == 1
    assert re.search(message, err), err


def test_parquet_is_filtered_with_its_schema(peer, cli):
    arrow, parquet = peer("pyarrow"), peer("pyarrow.parquet")
    columns = {"n": arrow.array(range(5000), arrow.int16()), "text": ["a cat", "zz yy"] * 2500}
    table = arrow.table(columns | {"meta": [{"k": [1]}] * 5000}).replace_schema_metadata({"a": "b"})
    parquet.write_table(table, cli.folder / "in.parquet", row_group_size=700)
    peer("pyarrow.feather").write_feather(table, cli.folder / "in.arrow")
    assert texts(cli.folder / "in.parquet") == texts(cli.folder / "in.arrow") == columns["text"]
    tg.build_model(["a cat"], cli.folder / "m.tg", 2, "witten-bell")
    command = ["lm", "filter", "m.tg", "in.parquet", "-o", "out.parquet"]
    cli(*command, "--percentile", 50, "--where", "n>=1000")
    assert parquet.read_table(cli.folder / "out.parquet").equals(
        parquet.read_table(cli.folder / "in.parquet")[1000::2], check_metadata=True
    )
    cli(*command, "--max-perplexity", 1, "--add-field", "ppl")
    written = parquet.read_table(cli.folder / "out.parquet")
    assert (len(written), written.column_names) == (0, ["n", "text", "meta", "ppl"])


def test_what_is_written_back_is_the_original(cli):
    page = "<p>A <b>cat</b> sat on teh mat.</p>\n"
    write(cli.folder, "a.html", page)
    tg.build_model(["a cat"], cli.folder / "m.tg", 2, "witten-bell")
    assert (
        json.loads(cli("lm", "filter", "m.tg", "a.html", "--max-perplexity", 1e9))["text"] == page
    )
    cli("spell", "fix", "a.html", "--in-place")
    assert (cli.folder / "a.html").read_text() == page.replace("teh", "the")


def test_reading_plain_text_imports_no_reader_library(tmp_path):
    names = {
        "lxml",
        "markdown_it",
        "pyarrow",
        "pypdfium2",
        "python_calamine",
        "selectolax",
    }
    path = write(tmp_path, "a.txt", "text")
    code = (
        f"import sys, tallygram as tg; tg.count(tg.Documents({str(path)!r})); print({names} "
        f"& set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


FRENCH = "".join(
    "\t".join([*cells.split(), *"_" * (10 - len(cells.split()))]) + "\n" if cells else "\n"
    for cells in ["1-2 Du", "1 De de", "2 le le", "3 pain pain", "", "1 zz zz", ""]
)


def test_a_contraction_stays_as_written_and_a_corpus_is_filtered_as_one(cli):
    (document,) = tg.Documents(write(cli.folder, "a.conllu", FRENCH))
    assert (document.text, document.annotation["lemma"]) == ("Du pain\nzz", ["de+le", "pain", "zz"])
    tg.build_model(["Du pain"], cli.folder / "m.tg", 2, "witten-bell")
    cli("lm", "filter", "m.tg", "a.conllu", "--lines", "--percentile", 50, "-o", "b.conllu")
    assert (cli.folder / "b.conllu").read_text() == FRENCH.partition("\n\n")[0] + "\n\n"
    cli("lm", "filter", "m.tg", "a.conllu", "--percentile", 100, "-o", "b.jsonl")
    assert "have their markup" in cli.run("count", "b.jsonl")[2]


@pytest.mark.parametrize(
    ("name", "content", "text"),
    [
        ("a.html", '<p>ferry<sup><a href="#fn1">1</a></sup> m<sup>2</sup>', "ferry m2"),
        ("a.html", '<meta charset="iso-8859-2"><p>Łódź'.encode("iso-8859-2"), "Łódź"),
        ("a.txt", "The/at old/jj ferry/nn left/vbd us/ppo ./.", "The old ferry left us ."),
        ("a.txt", "<s>\nThe_AT old_JJ ferry_NN1 left_VVD us_PP\n</s>\n", "The old ferry left us"),
        ("a.json", '{"meta": {"n": 1}, "data": [{"text": "ferry"}]}', "ferry"),
    ],
)
def test_common_variants(name, content, text, tmp_path):
    assert texts(write(tmp_path, name, content)) == [text]


def test_a_merged_cell_is_in_each_of_its_rows(converters, tmp_path):
    rows = "<tr><td>party<td>text<tr><td rowspan=2>Red<td>a<tr><td>b<tr><td>Blue<td>c"
    write(tmp_path, "t.html", f"<table>{rows}</table>")
    office(tmp_path, tmp_path / "t.html", "xlsx", "--infilter=HTML (StarCalc)")
    assert texts(tmp_path / "lo/t.xlsx", where="party=Red") == ["a", "b"]
