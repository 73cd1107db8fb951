"""Lists the documents of a corpus, with their sizes and metadata fields."""

import numpy as np

from tallygram.basics._arrays import I64
from tallygram.corpus._sources import apply_tokenizer_options
from tallygram.errors import check_range
from tallygram.index.annotation._annotated_input import select_annotated
from tallygram.index.text._field_columns import field_columns, metadata_names
from tallygram.index.text._indexed_text import IndexedText
from tallygram.index.text._selection import Selection
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading.core._missing_field import NO_FIELD
from tallygram.reading.fields._values import PATH_FIELDS
from tallygram.stats._dispersion import document_sizes
from tallygram.tables._table import Table
from tallygram.text.tokenizer._tokenizer import AnyTokenizer


def list_documents(
    texts: Texts,
    *,
    top: int | None = None,
    tokenizer: AnyTokenizer = None,
    lowercase: bool = False,
    language: str | None = None,
) -> Table:
    """List the documents, to see what was read and which fields they have.

    Args:
        texts: an `Index`, or any other input in docs/python.md.
        top: list only this many documents, from the first.
        tokenizer, lowercase, language: as for `Corpus.from_texts`.

    Returns:
        Each one's `id`; its numbers of `sentences`, `tokens` and `words`; and a column for each
        field except the text. A field with one of those four names is called `field_NAME`.

    Raises:
        InputError: the input cannot be read.
        OptionError: `top` is negative.

    Example:
        >>> tg.list_documents([{"text": "Fog everywhere.", "year": 1852}])
        id  sentences  tokens  words  year
         0          1       3      2  1852
    """
    texts, tokenizer = apply_tokenizer_options(texts, tokenizer, lowercase, language)
    check_range("top", top, 0)
    selection = select_annotated(source_of(texts).with_path_fields(PATH_FIELDS), tokenizer)
    text, all_numbers = selection.text, selection.chosen_numbers()
    numbers = all_numbers[:top]
    corpus = Selection(text).corpus()
    columns = {"id": text.documents.ids.of(numbers.tolist())}
    for name, offsets in (("sentences", corpus.document_offsets), ("tokens", text.token_offsets)):
        columns[name] = (offsets[numbers + 1] - offsets[numbers]).tolist()
    columns["words"] = document_sizes(corpus)[numbers].tolist()
    names = [name for name in metadata_names(text) if _is_informative(text, name, all_numbers)]
    return Table(**columns, **field_columns(text, numbers.tolist(), names, columns))


def _is_informative(text: IndexedText, name: str, numbers: I64) -> bool:
    """Return whether a field deserves a column, because one of the documents `numbers` has it.

    `file` and `folder` deserve one only if they vary, and if the ids do not show them already.
    """
    places, values = text.column(name)
    present = [values[at] for at in np.flatnonzero(np.bincount(places[numbers])).tolist()]
    present = [value for value in present if value is not None and value is not NO_FIELD]
    if name not in PATH_FIELDS or not present:
        return bool(present)
    first = str(text.documents.ids.of([int(numbers[0])])[0])
    return len(set(map(str, present))) > 1 and str(values[places[numbers[0]]]) not in first
