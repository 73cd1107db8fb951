"""Rebuilds text/data/unicode.npy, the character properties that the tokenizers go by.

The table ships with the package, so that a text gives the same tokens on every Python.
Run `python training/unicode_table.py`; the Unicode version is that of the `regex` package.
The values are those of text/unicode/_properties.pxd.
"""

from pathlib import Path

import numpy as np
import regex

OUTPUT = Path(__file__).parent.parent / "src/tallygram/text/data/unicode.npy"

# Bits 0-3. A later class overrides an earlier one; 0 is everything else.
CLASSES = {
    1: r"\p{P}",
    2: r"\p{S}",
    3: r"[\p{Cf}--\u200b]",
    4: r"\p{M}",
    5: r"\p{N}",
    6: r"\p{L}",
    7: r"[\p{L}&&[\p{Ideographic}\p{Hiragana}]]",
    8: r"\p{Ll}",
    9: r"[\p{Lu}\p{Lt}]",
    10: r"[\p{White_Space}\x1c-\x1f]",
}
# Bits 4-7: the grapheme cluster classes of UAX #29.
BREAKS = {
    1 << 4: r"[\p{GCB=Control}\p{GCB=CR}\p{GCB=LF}]",
    2 << 4: r"\p{GCB=Extend}",
    3 << 4: r"\p{GCB=ZWJ}",
    4 << 4: r"\p{GCB=SpacingMark}",
    5 << 4: r"\p{GCB=Prepend}",
    6 << 4: r"\p{GCB=Regional_Indicator}",
    7 << 4: r"\p{GCB=L}",
    8 << 4: r"\p{GCB=V}",
    9 << 4: r"\p{GCB=LV}",
    10 << 4: r"\p{GCB=LVT}",
    11 << 4: r"\p{GCB=T}",
}
FLAGS = {
    1 << 8: r"\p{Extended_Pictographic}",
    1 << 9: r"\p{InCB=Consonant}",
    1 << 10: r"\p{InCB=Linker}",
    1 << 11: r"\p{InCB=Extend}",
    1 << 12: r"[\p{Emoji_Presentation}\p{Regional_Indicator}]",
    1 << 13: r"\p{Sentence_Terminal}",
    1 << 14: r"[\p{Ps}\p{Pi}¿¡]",
    1 << 15: r"[\p{Pe}\p{Pf}]",
}


def paint(patterns):
    everything = "".join(map(chr, range(0x110000)))
    table = np.zeros(len(everything), np.uint32)
    for value, pattern in patterns.items():
        for run in regex.finditer(f"{pattern}+", everything, regex.V1):
            table[run.start() : run.end()] = value
    return table


def main():
    table = paint(CLASSES) | paint(BREAKS)
    for value, pattern in FLAGS.items():
        table |= paint({value: pattern})
    starts = np.flatnonzero(np.append(True, table[1:] != table[:-1]))
    runs = np.stack([table[starts], np.diff(starts, append=len(table))])
    np.save(OUTPUT, runs.astype("<u4"))


if __name__ == "__main__":
    main()
