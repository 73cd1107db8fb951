"""Finds the labels of documents: in their records, or in the names of their folders."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tallygram.corpus._sources import refuse_corpus
from tallygram.errors import InputError, argument, warn
from tallygram.reading._file_set import FileSet
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._source import Source
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._input_path import InputPath
from tallygram.reading.io._paths import is_folder
from tallygram.reading.records._jsonl import labels_of
from tallygram.reading.records._label_cells import split_labels


def read_labelled_documents(source: Source, field: str | None) -> list[Document]:
    """Read the documents with their labels, and raise InputError if none has a label.

    The labels come from `field` if it is given, or else from the documents or their folders.
    """
    refuse_corpus(source, "none of the labels that are needed here")
    documents = list(source)
    keys = dict.fromkeys(key for each in documents for key in each.fields)
    known = ", ".join(keys)[:200]
    if field is not None:
        named = [key for key in keys if key.strip().casefold() == field.strip().casefold()]
        if not named:
            raise InputError(
                f"{source.name}: there is no field {field!r} for labels; it has {known or 'none'}"
            )
        documents = [replace(each, labels=_read_label_field(each, named)) for each in documents]
    elif isinstance(source, FileSet) and not any(each.labels for each in documents):
        documents = list(_label_by_folder(documents, source.inputs))
    if not any(each.labels for each in documents):
        fields = f" (there are {known})" if known else ""
        raise InputError(
            f"{source.name}: no text has a label; give a `labels` field or column, name another "
            f"with {argument('--label-field')}{fields}, or put each label's files in a folder of "
            "its own"
        )
    spellings: dict[str, str] = {}
    for label in sorted({label for each in documents for label in each.labels}):
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if (other := spellings.setdefault(key, label)) != label:
            warn(
                f"the labels {other!a} and {label!a} count as two; spell them alike if they are one"
            )
    return documents


def _read_label_field(document: Document, keys: list[str]) -> tuple[str, ...]:
    """Return the labels in the first of these fields that the document has."""
    value = next((document.fields[key] for key in keys if key in document.fields), None)
    return labels_of(split_labels(value, ";|") if isinstance(value, str) else value)


def _label_by_folder(documents: list[Document], inputs: Sequence[InputPath]) -> Iterator[Document]:
    """Return the documents, each labelled with the name of its folder.

    That folder is the one just below an input folder. For a file directly inside one of several
    input folders, it is the input folder itself. A text that has the same name and contents in
    several folders becomes one document with several labels.

    Documents that are in no such folder are left out, with a warning if any others remain.
    """
    folders = [Path(display_name(each.path)) for each in inputs if is_folder(each)]
    found: dict[tuple[tuple[str, ...], str], Document] = {}
    unlabelled = 0
    for document in documents:
        path = Path(str(document.id))
        root = next((folder for folder in folders if path.is_relative_to(folder)), None)
        parts = path.relative_to(root).parts if root else ()
        if root and len(parts) == 1 and len(folders) > 1:
            parts = (display_name(root.resolve().name), *parts)
        if len(parts) < 2:
            unlabelled += 1
            continue
        first = found.get((parts[1:], document.text), document)
        found[parts[1:], document.text] = replace(first, labels=(*first.labels, parts[0]))
    if found and unlabelled:
        warn(f"left out {unlabelled:,} text(s) that are in no label's folder")
    return iter(found.values())
