"""Whatever is done with a damaged .tg file ends in a result, or in an error that names the file.

A case that fails, or crashes, leaves its file in the test's temporary folder.
"""

import io
import json
import pickle
from contextlib import redirect_stdout
from pathlib import Path

import damaging
import pytest
from operations import TEXT, operations
from typer.main import get_command

import tallygram as tg
from tallygram.cli._registry import build_app
from tallygram.compat import kenlm
from tallygram.lm._layouts import TG_LAYOUTS

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = sorted(path.stem for path in FIXTURES.glob("*.tg"))
LARGER = ["larger-model", "larger-quantized", "unigrams", "larger-index", "trained-topics"]
IN_LAYOUTS = [f"{name}-{layout}" for layout in TG_LAYOUTS for name in ("larger-model", "imported")]

pytestmark = [
    pytest.mark.usefixtures("as_if_large"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning"),
]


@pytest.fixture(scope="module")
def files(manual, tmp_path_factory):
    """The bytes of a sound file of each kind."""
    folder, texts = tmp_path_factory.mktemp("sound"), [TEXT, *manual[:12]]
    own = tg.Tokenizer(
        language="es",
        abbreviations=["M."],
        sentence_model=tg.load(FIXTURES / "sentence-model-1.tg"),
    )
    lines = tg.Corpus.from_texts(texts, tokenizer="whitespace")
    things = [
        tg.lm.train(lines, order=4),
        tg.lm.quantize(tg.lm.train(lines, order=3, smoothing="backoff"), 4),
        tg.lm.train(tg.Corpus.from_texts(texts, tokenizer=own), order=1),
        tg.Index.build(
            [tg.Document(i, text, ("a",), {"b": text, "c": i}) for i, text in enumerate(texts)],
            annotate=True,
            ngrams=True,
        ),
        tg.TopicModel.train([tg.Document(i, text, (str(i % 2),)) for i, text in enumerate(texts)]),
    ]
    for name, thing in zip(LARGER, things, strict=True):
        thing.save(folder / f"{name}.tg")
    for layout in TG_LAYOUTS:
        things[0].save(folder / f"larger-model-{layout}.tg", layout=layout)
        imported = tg.load(FIXTURES / "suffix-missing.arpa")
        imported.save(folder / f"imported-{layout}.tg", layout=layout)
    return {path.stem: path.read_bytes() for path in [*FIXTURES.glob("*.tg"), *folder.iterdir()]}


@pytest.fixture(scope="module")
def info():
    command = get_command(build_app()).commands["info"]

    def run(path):
        with redirect_stdout(io.StringIO()):
            command.main([str(path)], standalone_mode=False)

    return run


def outcomes(path, folder, info):
    """For each thing that can be done with the file, whether it gave a result."""
    found = []

    def attempt(call, refusal=tg.TallygramError):
        try:
            result = call()
        except refusal as error:
            # An OptionError is about the call: a `backoff` model cannot be pruned, say.
            if not (isinstance(error, tg.OptionError) or path.name in str(error)):
                raise
            found.append(False)
            return None
        found.append(True)
        return result

    if (thing := attempt(lambda: tg.load(path))) is None:
        return found
    calls = [lambda: info(path), *operations(thing, folder)]
    calls.append(lambda: operations(pickle.loads(pickle.dumps(thing)), folder)[1]())
    if isinstance(thing, tg.lm.LanguageModel) and (
        alike := attempt(lambda: kenlm.Model(path), OSError)
    ):
        calls += operations(alike, folder)
    if isinstance(thing, tg.Index):
        calls.append(lambda: tg.count(tg.Corpus.read(path)))
    for call in calls:
        attempt(call)
    return found


@pytest.mark.parametrize("name", RELEASED + LARGER + IN_LAYOUTS)
def test_damage_gives_a_result_or_an_error_that_names_the_file(name, files, cases, info, tmp_path):
    found = []
    for number, draw in cases:
        path = tmp_path / f"case-{number}.tg"
        path.write_bytes(draw.choice(damaging.WAYS)(files[name], draw))
        try:
            found += outcomes(path, tmp_path, info)
        except Exception as error:
            error.add_note(f"The damaged file is {path}")
            raise
        path.unlink()
    assert len(found) < 20 or set(found) == {True, False}


def opens(data, path):
    """Whether a file with these bytes opens. If not, the error must be one that names it."""
    path.write_bytes(data)
    try:
        tg.load(path)
    except tg.InputError as error:
        if path.name not in str(error):
            raise
        return False
    return True


@pytest.mark.parametrize("name", [*RELEASED, "unigrams", "trained-topics"])
def test_every_wrong_type_in_a_header_is_refused_or_harmless(name, files, tmp_path):
    header, arrays = damaging.taken_apart(files[name])
    found = {
        opens(damaging.put_together(changed, arrays), tmp_path / f"{number}.tg")
        for number, changed in enumerate(damaging.with_each_other_type(header))
        if isinstance(changed, dict)
    }
    assert False in found


@pytest.mark.parametrize("name", RELEASED)
def test_every_missing_or_retyped_array_is_refused_or_harmless(name, files, tmp_path):
    header, arrays = damaging.taken_apart(files[name])
    found = set()
    for number, (key, array) in enumerate(arrays.items()):
        others = {other: each for other, each in arrays.items() if other != key}
        retyped = array.astype("<u4" if array.dtype.kind == "f" else "<f4")
        for way, changed in enumerate([others, arrays | {key: retyped}]):
            found.add(
                opens(damaging.put_together(header, changed), tmp_path / f"{number}-{way}.tg")
            )
    assert False in found


def test_a_wrong_type_in_the_list_of_arrays_is_refused(files, tmp_path):
    header, _ = damaging.taken_apart(files["sentence-model-1"])
    entry = {"dtype": "<u2", "offset": 64, "length": 1, "crc32": 0}
    for number, entries in enumerate(damaging.with_each_other_type({"features": entry})):
        text = json.dumps(header | {"arrays": entries}).encode()
        assert not opens(damaging.with_header(bytes(128), text), tmp_path / f"{number}.tg")


@pytest.mark.parametrize("bug", [AttributeError, KeyError, TypeError])
@pytest.mark.parametrize("suffix", ["tg", "arpa"])
def test_a_bug_is_not_blamed_on_the_file(bug, suffix, tmp_path, monkeypatch):
    def fail(*_):
        raise bug("a bug")

    tg.load(FIXTURES / "language-model-2.tg").save(path := tmp_path / f"sound.{suffix}")
    monkeypatch.setattr("tallygram.lm.store._model_data.tokenizer_from", fail)
    with pytest.raises(bug, match="a bug"):
        tg.load(path)


@pytest.mark.parametrize("name", RELEASED + LARGER + IN_LAYOUTS)
def test_a_file_that_is_put_together_again_unchanged_still_works(name, files, info, tmp_path):
    path = tmp_path / "same.tg"
    path.write_bytes(damaging.put_together(*damaging.taken_apart(files[name])))
    # A `backoff` model can be neither pruned nor mixed.
    assert outcomes(path, tmp_path, info).count(False) == 2 * (name == "larger-quantized")


@pytest.mark.parametrize("name", ["larger-model", "larger-index", *IN_LAYOUTS[::2]])
def test_damage_that_queries_outlast_is_not_copied(name, files, tmp_path):
    path, copy = tmp_path / "flipped.tg", tmp_path / "copy.tg"
    path.write_bytes(files[name][:64] + b"\1" + files[name][65:])
    thing = tg.load(path)
    if name == "larger-index":
        assert thing.search("target")
        others = [lambda: thing.add(["More"])]
    else:
        assert thing.score("the target") < 0
        others = [lambda: tg.lm.quantize(thing), lambda: thing.save(tmp_path / "copy.arpa")]
    for call in [lambda: thing.save(copy), lambda: pickle.dumps(thing), *others]:
        with pytest.raises(tg.InputError, match=r"flipped\.tg.*fails its checksum"):
            call()
    assert list(tmp_path.iterdir()) == [path]


def test_a_header_cannot_ask_for_endless_work(files, tmp_path):
    header, arrays = damaging.taken_apart(files["larger-model"])

    def overlapping(whole):
        return whole | {"arrays": dict.fromkeys(range(1000), whole["arrays"]["1.records"])}

    for data in (
        damaging.put_together(header, arrays, overlapping),
        damaging.with_header(bytes(64), b"[" * 100_000),
    ):
        (tmp_path / "odd.tg").write_bytes(data)
        with pytest.raises(tg.InputError, match=r"odd\.tg.*header makes no sense"):
            tg.load(tmp_path / "odd.tg")
