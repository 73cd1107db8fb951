"""`spell pipe`, by itself, beside Aspell and under Emacs."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import require

import tallygram as tg
from tallygram.spelling import _dictionaries
from tallygram.spelling._ispell import Session
from tallygram.spelling._personal_dictionary import PersonalWords

FRENCH = Path(__file__).parents[1] / "fixtures/speller-1.tg"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(tmp_path / name))


def editor(path=None, encoding="utf-8"):
    """A function from lines to the replies, less the suggestions after the first."""
    session = Session(tg.Speller.load(), PersonalWords(path and str(path), "en"), encoding, False)

    def send(*lines):
        raw = (line.encode(encoding, "surrogateescape") + b"\n" for line in lines)
        replies = b"".join(map(session.answer, raw)).decode(encoding)
        return re.sub(r"(?m)^(& \S+) \d+ (\d+: [^,\n]+).*", r"\1 \2", replies)

    return send


def test_the_pipe_answers_each_line_as_it_comes(cli):
    with cli.start("spell", "pipe", "-a", text=True) as process:
        assert process.stdout.readline().startswith("@(#) International Ispell Version 3.1")
        print("^a runnng", file=process.stdin, flush=True)
        assert process.stdout.readline() == "*\n"
        assert re.match(r"& runnng \d+ 3: running, ", process.stdout.readline())


def test_the_pipe_speaks_as_aspell_does(cli):
    require(shutil.which("aspell"), "Debian's aspell and aspell-en")
    lines = "the runnng dog's\n\n^* 12 recieve, it\n@zorblat\nzorblat\n!\nno smal cat\n%\ncat\n"
    lines += "^漢字 isn’t — smal http://exmple.org/qwx me@exmple.org\n*quuxy\n#\nquuxy\n$$ra a,b\n"
    lines += "+\n^\\textbff{wrng} \\cite{knth} \\begin{itmize} 5\\% teh % commnt\n-\n^\\textbff\n"
    command = ["aspell", "-a", "-l", "en", "--encoding=utf-8", f"--home-dir={cli.folder}"]
    theirs = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout

    def outline(output):
        return re.sub(r"(?m)^(& \S+) \d+ (\d+):.*", r"\1 \2", output).splitlines()[1:]

    assert outline(cli("spell", "pipe", stdin=lines)) == outline(theirs)


@pytest.mark.parametrize("flags", ["list --encoding=utf-8 -d en_US", "-l -B -Ttex -d british"])
def test_the_wrong_words_are_listed(cli, flags):
    text = "*teh café isn’t\n#smal 2 teh"
    assert cli("spell", "pipe", *flags.split(), stdin=text) == "teh\nsmal\nteh\n"


def test_offsets_count_characters_in_any_encoding(cli):
    assert editor()("!", "^🙂 cafe\u0301 \udce2\udc80 wasn’tt") == "& wasn’tt 12: wasn’t\n\n"
    assert editor(encoding="latin-1")("!", "^café teh") == "& teh 6: the\n\n"
    process = cli.start("spell", "pipe", "-l", "-i", "ISO-LATIN-1-UNIX")
    assert process.communicate(b"caf\xe9 z\xe9rb\n")[0] == b"z\xe9rb\n"
    for name in ("utf-16", "rot13", "nonsense"):
        assert "cannot use the encoding" in cli.error("spell", "pipe", "-i", name)


def test_a_dictionary_is_never_one_of_another_language():
    def language(name, model=None):
        return _dictionaries.load_named_speller(name, model).language

    assert [language(name, FRENCH) for name in ("default", "fr_FR")] == ["fr", "fr"]
    with pytest.warns(tg.TallygramWarning, match="not for English"):
        assert language("en_GB", FRENCH) == "en"
    assert (language(str(FRENCH)), language("american")) == ("fr", "en")
    for name in ("fr_FR", "deutsch8", "en_US,de_DE"):
        with pytest.raises(tg.OptionError, match=r"there is no dictionary.*Speller\.train"):
            language(name)


def test_personal_words_last_only_if_saved():
    editor()("*Zorblé", "&QUUXY", "@frobz", "#", "*unsavd")
    replies = editor()("!", "^zorblé Quuxy’s quuxxy frobz unsavd")
    assert re.findall(r"(?m)^. (\S+)", replies) == ["quuxxy", "frobz", "unsavd"]
    assert "& quuxxy 16: quuxy\n" in replies


def test_editors_share_personal_words(tmp_path):
    path = tmp_path / "words"
    path.write_text("# mine\nremovd\nkeptt/S")
    first, second = editor(path), editor(path)
    path.write_text("# mine\nkeptt/S")
    first("*zorb")
    second("*quux", "#")
    assert first("#", "^quux keptt") == second("^zorb keptt") == "*\n*\n\n"
    assert path.read_text() == "# mine\nkeptt/S\nquux\nzorb\n"


def test_saves_at_the_same_time_all_land(cli):
    words = [[f"zorb{a}{b}" for b in "abcdefghijklmnopqrst"] for a in "xyz"]
    pipes = [cli.start("spell", "pipe", "-p", "~/words", text=True) for _ in words]
    assert all(pipe.stdout.readline().startswith("@(#)") for pipe in pipes)
    with ThreadPoolExecutor(3) as pool:
        for pipe, own in zip(pipes, words, strict=True):
            pool.submit(pipe.communicate, "".join(f"*{word}\n#\n" for word in own))
    assert sorted((cli.folder / "words").read_text().split()) == [w for own in words for w in own]


def test_aspells_personal_file_is_shared_with_it(tmp_path):
    require(shutil.which("aspell"), "Debian's aspell and aspell-en")
    path = tmp_path / "en.pws"
    path.write_bytes(b"personal_ws-1.1 en 1 \nzorbl\xe9\n")
    assert editor(path)("^zorblé", "*quüx", "#") == "*\n\n"
    command = ["aspell", "list", "-l", "en", "--encoding=utf-8", "-p", path]
    theirs = subprocess.run(command, input="zorblé quüx teh".encode(), capture_output=True)
    assert theirs.stdout == b"teh\n"


def test_a_file_that_cannot_be_read_is_not_written_over(tmp_path):
    send = editor(path := tmp_path / "words")
    path.write_bytes(b"zorbl\xe9\n")
    with pytest.warns(tg.TallygramWarning, match="convert the file to UTF-8"):
        assert send("*quux", "#", "^quux") == "*\n\n"
    assert path.read_bytes() == b"zorbl\xe9\n"
    path.write_bytes("zorblé\n".encode())
    send("#")
    assert path.read_bytes() == "zorblé\nquux\n".encode()


def test_with_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tallygram.storage._user_folders.home_folder", lambda: None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "APPDATA", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    with pytest.warns(tg.TallygramWarning, match="no home folder; name a file with -p"):
        assert editor()("*quux", "#", "^quux") == "*\n\n"
    assert "’" in Path(_dictionaries.format_dictionary_list("en").splitlines()[-1]).read_text(
        "utf-8"
    )
    with pytest.raises(tg.OptionError, match="no such home folder"):
        PersonalWords("~no-such-user/words", "en")


# Each prints the words that Emacs takes for wrong, with their places.
FLYSPELL = """(flyspell-mode 1) (flyspell-buffer)
  (dolist (o (overlays-in (point-min) (point-max))) (report (overlay-start o) (overlay-end o)))"""
WAYS = {
    "flyspell, large region": FLYSPELL,
    "flyspell, word by word": f"(setq flyspell-large-region nil) {FLYSPELL}",
    "ispell, line by line": """(defun ispell-command-loop (_miss _guess _word start end)
      (report start end) nil) (ispell-buffer)""",
}


@pytest.fixture
def emacs(tmp_path):
    require(shutil.which("emacs"), "Debian's emacs-nox")

    def run(text, lisp, *options):
        program = tmp_path / "tallygram-ispell"
        command = shlex.join([sys.executable, "-m", "tallygram", "spell", "pipe", *options])
        program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        program.chmod(0o755)
        (tmp_path / "check.el").write_text(
            f""";; -*- coding: utf-8; lexical-binding: t -*-
            (require 'flyspell)
            (setq ispell-program-name "{program}")
            (defun report (start end) (princ (format "%d %d\\n" (1- start) (1- end))))
            (with-temp-buffer (text-mode) (insert {json.dumps(text, ensure_ascii=False)}) {lisp})
            """,
            "utf-8",
        )
        done = subprocess.run(
            ["emacs", "-Q", "--batch", "-l", tmp_path / "check.el"],
            capture_output=True,
            env=os.environ | {"LC_ALL": "C"},
            timeout=120,
        )
        assert done.returncode == 0, done.stderr.decode(errors="replace")
        return sorted(tuple(map(int, line.split())) for line in done.stdout.splitlines())

    return run


def places(pattern, text):
    return [found.span() for found in re.finditer(pattern, text)]


@pytest.mark.parametrize("dictionary", ["nil", '"american"'])
@pytest.mark.parametrize("way", WAYS)
def test_emacs_checks_a_long_buffer_with_accents(emacs, way, dictionary):
    text = "The café in Zürich isn’t smal — 漢字 🙂 it wasn’tt a cafféé, or teh end.\n" * 30
    found = emacs(text, f"(setq ispell-dictionary {dictionary}) {WAYS[way]}")
    assert found == places("smal|wasn’tt|cafféé|teh", text)


def test_emacs_checks_another_language(emacs):
    text = "L'armée finnit à Médan.\n" * 50
    lisp = f'(setq ispell-dictionary "francais") {FLYSPELL}'
    assert emacs(text, lisp, "--model", str(FRENCH)) == places("finnit", text)
    with pytest.raises(AssertionError, match=r"there is no dictionary .fr_FR"):
        emacs(text, lisp)


@pytest.mark.parametrize("personal", ["nil", '"~/my words"'])
def test_emacs_keeps_personal_words(emacs, personal):
    setting = f"(setq ispell-personal-dictionary {personal})"
    # The last check waits for an answer, and so for the save before it.
    save = """(flyspell-mode 1) (flyspell-do-correct 'save nil "zorblé" 1 1 7 1) (flyspell-word)"""
    emacs("zorblé teh", f"{setting} {save}")
    text = "A zorblé is teh best.\n" * 60
    assert emacs(text, f"{setting} {FLYSPELL}") == places("teh", text)
