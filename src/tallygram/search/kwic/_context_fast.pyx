"""Collapses white space in the lines of a concordance, and truncates their contexts."""

from cpython.unicode cimport PyUnicode_DecodeASCII

from tallygram.basics._native cimport i64, u8

import re


def collapse_spaces(bytes data, bint trim):
    """Decode UTF-8, with one space for each run of white space. `trim` strips the ends."""
    cdef const u8 *p = data
    cdef char[256] out
    cdef i64 i, n = 0
    cdef bint is_space, after_space = trim
    cdef u8 seen = 0
    if len(data) < 256:
        for i in range(len(data)):
            is_space = (p[i] == 32) | (<u8>(p[i] - 9) < 5) | (<u8>(p[i] - 28) < 4)
            out[n] = 32 if is_space else p[i]
            n += not (is_space & after_space)
            after_space, seen = is_space, seen | p[i]
        if seen < 128:
            return PyUnicode_DecodeASCII(out, n - (trim and n and after_space), NULL)
    text = data.decode(errors="ignore")
    return " ".join(text.split()) if trim else re.sub(r"\s+", " ", text)


def truncate_context(str text, i64 width, bint from_end):
    """Return at most `width` characters from the start of the text, or from its end.

    The cut falls between words, unless that would lose half of the width or more.
    """
    cdef i64 size = len(text), kept = width
    if size <= width:
        return text
    while 2 * kept > width and text[size - 1 - kept if from_end else kept] != " ":
        kept -= 1
    kept = kept if 2 * kept > width else width
    return text[size - kept:] if from_end else text[:kept]
