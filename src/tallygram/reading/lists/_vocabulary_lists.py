"""Reads a language model's vocabulary from a plain list, a table or a pronunciation lexicon."""

import os
import re
import unicodedata

from tallygram.errors import warn
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import DETECT_ENCODING, text_lines
from tallygram.reading.lists._delimited import WORD_TITLES, title_key
from tallygram.reading.lists._word_lists import words_in_lines
from tallygram.storage._atomic import FilePath
from tallygram.storage._compression import inner_suffix

# The white space that `str.split` splits at, though a token may hold it.
_INNER_SPACE = r"[^\S \t\r\n]"
_ARPABET = (
    r"(?i)(A[AEHOWXY]|AXR|E[HLMNRY]|I[HXY]|O[WY]|U[HWX]|[CDHJSTZ]H|DX|NG|[BDFGKLMNPRSTVWYZ]"
    r"|SIL|SPN|NSN)[012]?(_[BEIS])?"
)
_NUMBER = r"[-+]?\d[\d.,]*([eE][-+]?\d+)?"
_PROBABILITY = r"\d+\.\d*(e-\d+)?|1"
_IPA = "[ɐ-˿æðøŋœθ]"
# The share of the lines that must look like a lexicon's.
_MIN_LEXICON_SHARE = 0.8


def read_vocabulary(path: FilePath) -> list[str]:
    """Return the listed words. They are split only at ASCII's spaces, tabs and line ends.

    Of a pronunciation lexicon, only the first column is taken, with a warning that says so.
    """
    lines = list(text_lines(os.fspath(path), DETECT_ENCODING))
    rows = [row for line in lines if (row := _lexicon_row(line))]
    has_header = bool(rows) and any(title_key(cell) in WORD_TITLES.split() for cell in rows[0])
    is_table = inner_suffix(path) == ".csv" or (inner_suffix(path) == ".tsv" and has_header)
    if not is_table and _is_lexicon(rows):
        warn(
            f"{display_name(os.fspath(path))}: this is a pronunciation lexicon, so only its first "
            "column is taken as the words"
        )
        return list(dict.fromkeys(re.sub(r"(?<=.)\(\d+\)$", "", row[0]) for row in rows))
    # Surrogates stand in for the other spaces meanwhile, since no decoded text has any.
    text = "\n".join(lines)
    spaces = "".join(set(re.findall(_INNER_SPACE, text)))
    if not spaces:
        return words_in_lines(lines, inner_suffix(path))
    stand_ins = "".join(chr(0xD800 + number) for number in range(len(spaces)))
    hidden = text.translate(str.maketrans(spaces, stand_ins)).split("\n")
    restore = str.maketrans(stand_ins, spaces)
    return [word.translate(restore) for word in words_in_lines(hidden, inner_suffix(path))]


def _lexicon_row(line: str) -> list[str]:
    """Return a line's word and phones, without CMUdict's comments or Kaldi's probabilities."""
    if line.startswith((";;;", "# ")):
        return []
    row = re.findall(r"[^ \t]+", line.partition(" # ")[0])
    while len(row) > 2 and re.fullmatch(_PROBABILITY, row[1]):
        del row[1]
    return row


def _is_lexicon(rows: list[list[str]]) -> bool:
    """Return whether the rows are words with their phones, and not several words to a line."""
    sample = rows[:: max(1, len(rows) // 2000)]
    spoken = [row for row in sample if not all(re.fullmatch(_NUMBER, c) for c in row[1:])]
    if not spoken or len(spoken) < _MIN_LEXICON_SHARE * len(sample):
        return False
    if sum(map(_is_pronunciation, spoken)) >= _MIN_LEXICON_SHARE * len(spoken):
        return True
    # Any other set of phones is small, and its symbols are shorter than words.
    words, phones = {row[0] for row in spoken}, [cell for row in spoken for cell in row[1:]]
    are_short = sum(map(len, phones)) / len(phones) < min(3, sum(map(len, words)) / len(words) - 1)
    return are_short and (len(phones) > 4 * len(set(phones)) or all(len(p) < 3 for p in phones))


def _is_pronunciation(row: list[str]) -> bool:
    """Return whether the rest of a row is in ARPAbet or IPA, or is the word in subword units."""
    word, *phones = row
    spelt = unicodedata.normalize("NFC", re.sub("[|▁_]|##|@@", "", "".join(phones)))
    return (
        spelt.casefold() == word.casefold()
        or (len(word + spelt) > 2 and all(re.fullmatch(_ARPABET, each) for each in phones))
        or (bool(re.search(_IPA, spelt)) and word.isascii())
    )
