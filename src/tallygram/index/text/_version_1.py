"""Reads the documents of a version 1 index, which stored each text whole."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from tallygram.basics._arrays import I64, U8, Array, are_offsets
from tallygram.reading.core._blocks import Document, DocumentId, make_running_text
from tallygram.storage._validation import check_types, origin_of


class Version1Documents:
    """The documents of a version 1 index: texts in UTF-8, with ids and fields as JSON."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        names = ("text", "text_offsets", "ids", "records", "record_offsets")
        self.arrays = {f"documents.{name}": arrays[f"documents.{name}"] for name in names}
        check_types(self.arrays, u1="*.text *.ids *.records", i8="*offsets")
        self.origin = origin_of(arrays)
        self.text: U8 = arrays["documents.text"]
        self.offsets: I64 = arrays["documents.text_offsets"]
        if not 0 < len(self.offsets) == len(arrays["documents.record_offsets"]):
            raise ValueError("the texts and their records differ in number")

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Document]:
        return map(self.document, range(len(self)))

    @cached_property
    def ids(self) -> list[DocumentId]:
        """The id of each document. Every read needs the ids, so `check` is run here."""
        self.check()
        ids: list[DocumentId] = self._parse_list(self.arrays["documents.ids"])
        plain = {list, dict}.isdisjoint(map(type, ids))
        self.origin.require(plain and len(ids) == len(self), "its documents' ids are garbled")
        return ids

    def check(self) -> None:
        """Raise InputError if the documents' offsets overlap or are out of range."""
        records = self.arrays["documents.record_offsets"], len(self.arrays["documents.records"])
        self.origin.require(
            are_offsets(self.offsets, len(self.text)) and are_offsets(*records),
            "its list of documents is garbled",
        )

    def document(self, number: int) -> Document:
        """Return the document with this number, as it was originally read."""
        name = self.ids[number]
        data = self.text[self.offsets[number] : self.offsets[number + 1]]
        text = data.tobytes().decode(errors="replace")
        start, stop = self.arrays["documents.record_offsets"][number : number + 2]
        if start == stop:
            return Document(name, text)
        match self._parse_list(self.arrays["documents.records"][start:stop]):
            case [list(labels), dict(fields), None | str() | int() | float() as text_key]:
                if not text_key and dict not in map(type, fields.values()):
                    return replace(make_running_text(name, text, fields), labels=tuple(labels))
                text_field: dict[Any, str] = {text_key: text} if text_key else {}
                return Document(name, text, tuple(labels), fields | text_field)
            case [list(labels), dict(fields), None, dict(annotation)]:
                document = make_running_text(name, text, fields, annotation=annotation)
                return replace(document, labels=tuple(labels))
        raise self.origin.damaged("a document's fields are garbled")

    def _parse_list(self, array: U8) -> list[Any]:
        """Parse bytes as a JSON list, or raise InputError that the file is damaged."""
        with suppress(RecursionError, ValueError):
            if isinstance(found := json.loads(array.tobytes()), list):
                return found
        raise self.origin.damaged("a document's id or fields are garbled")
