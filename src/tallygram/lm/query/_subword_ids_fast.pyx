"""Converts the ids of a subword model to a language model's word ids, through a table."""

from libc.string cimport memcpy

from tallygram.basics._native cimport i64, is_separator, u8, u32
from tallygram.lm.store._query_base cimport Kernel, Slice


def build_table(Kernel kernel not None, list pieces not None):
    """Return the table of these subwords. One that is not exactly one token gets NO_WORD_ID."""
    cdef bytearray table = bytearray(4 * len(pieces))
    cdef bytes spelling
    cdef Py_ssize_t i
    cdef u32 word
    cdef u8 byte
    for i in range(len(pieces)):
        spelling = pieces[i].encode()
        word = kernel.id_of(spelling) if spelling else <u32>NO_WORD_ID
        for byte in spelling:
            if is_separator(byte):
                word = NO_WORD_ID
        memcpy(<char *>table + 4 * i, &word, 4)
    return bytes(table)


def find_unlisted(list lines not None, bytes table not None):
    """Return the indices of the lists of subword ids in which some id has no word id."""
    cdef list found = []
    cdef Py_ssize_t i
    for i in range(len(lines)):
        for piece in <list?>lines[i]:
            if word_id_of_piece(table, piece) == NO_WORD_ID:
                found.append(i)
                break
    return found


def convert_lines(
    Kernel kernel not None, list lines not None, list line_counts not None, bytes table not None,
    u32[::1] ids, i64[::1] sentences, i64[::1] documents,
):
    """Fill in the word ids and offsets of documents that have these numbers of lines.

    A line is a list of subword ids that all have word ids, or else bytes with spaces between the
    subwords. Each line is a sentence, except for an empty one after a document's last line feed.
    """
    cdef i64 document, line = 0, first, stop, n_sentences = 0, size = 0
    sentences[0] = documents[0] = 0
    for document in range(len(line_counts)):
        first, stop = line, line + line_counts[document]
        while line < stop:
            pieces = lines[line]
            line += 1
            if line == stop and line > first + 1 and not pieces:
                break
            if isinstance(pieces, bytes):
                size += look_up_line(kernel, pieces, &ids[size])
            else:
                for piece in <list?>pieces:
                    ids[size] = word_id_of_piece(table, piece)
                    size += 1
            n_sentences += 1
            sentences[n_sentences] = size
        documents[document + 1] = n_sentences
    kernel.raise_if_damaged()


cdef i64 look_up_line(Kernel kernel, bytes line, u32 *ids) except -1:
    """Write the id of each token of a line, and return their number."""
    cdef const u8 *data = line
    cdef i64 at = 0, size = len(line), count = 0
    cdef Slice token
    while at < size:
        token.start = data + at
        while at < size and not is_separator(data[at]):
            at += 1
        token.size = <u32>(data + at - token.start)
        if token.size:
            kernel.look_up(&token, 1, data + size, ids + count)
            count += 1
        at += 1
    return count
