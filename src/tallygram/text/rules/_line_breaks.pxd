from tallygram.basics._native cimport u8
from tallygram.text.rules._token_kinds cimport Document


cdef int mark_lines(const Document *d, int newlines, u8 *ends) except -1 nogil
